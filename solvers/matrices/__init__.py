"""A model as matrices, and what is computed from them alone."""
