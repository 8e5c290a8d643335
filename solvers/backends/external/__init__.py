"""The solvers that are not installed with fireopt."""
