"""Solves a Pyomo formulation, ours or a user's, and holds a user's against the checker."""
