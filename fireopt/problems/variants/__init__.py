"""A variant of a problem: further fields, further rules, or another objective."""
