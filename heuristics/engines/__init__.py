"""Heuristics for the engines problem."""
