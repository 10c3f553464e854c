"""The simulator and the `distinctly` command."""
