"""Formulations of the rescue problem."""
