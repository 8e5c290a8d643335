"""The solvers, behind one contract."""
