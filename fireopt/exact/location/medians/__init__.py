"""Branch and cut with Benders cuts for facility location, where the fleet is large and the root's gap is narrow.

Only `reduced`, `bound` and `tree` bear on whether a bound is valid. The LP of `master`, with its `cuts`, finds the
multipliers, and `branching` chooses where to branch.
"""
