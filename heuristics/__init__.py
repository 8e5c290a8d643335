"""The papers' heuristics and our own. Each takes an instance and a `Budget`, and returns a plan."""
