"""The problem of a set of scenarios, made from its base problem."""
