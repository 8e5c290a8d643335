"""Formulations of the location problem."""
