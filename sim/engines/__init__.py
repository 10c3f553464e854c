"""Engines take a prepared workload, and run each of its topologies."""
