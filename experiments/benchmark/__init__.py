"""Measures our methods' times, gaps and memory, beside the papers' models, CP-SAT and published optima."""
