"""Formulations of the helicopters problem."""
