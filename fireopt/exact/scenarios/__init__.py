"""Bounds and proofs for a set of scenarios. docs/exact/scenarios.md has the mathematics."""
