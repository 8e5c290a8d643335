"""Rescue under scenarios: routes as columns."""
