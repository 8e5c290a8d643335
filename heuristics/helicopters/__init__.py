"""Heuristics for the helicopters problem."""
