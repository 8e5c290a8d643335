"""Branch and cut with Benders cuts for facility location, where the fleet is large and the root's gap is narrow.

`reduced`, `bound` and `tree` make a bound valid. The LP of `master`, with its `cuts`, finds the multipliers, and is
trusted only where it proves a node infeasible. `branching` chooses where to branch.
"""
