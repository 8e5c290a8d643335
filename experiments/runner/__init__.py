"""Runs many solves in worker processes, with one record each, and resumes where it stopped."""
