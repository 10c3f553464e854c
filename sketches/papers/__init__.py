"""Algorithms built to study a paper, by paper, with the hash families that they ask for."""
