"""Heuristics for the shortage problem."""
