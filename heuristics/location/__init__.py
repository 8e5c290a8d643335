"""Heuristics for the location problem."""
