"""Heuristics for the rescue problem."""
