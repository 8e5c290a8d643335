"""Evaluators and the search for a set of scenarios. Each problem's module has its `Stack`."""
