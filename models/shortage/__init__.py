"""Formulations of the shortage problem."""
