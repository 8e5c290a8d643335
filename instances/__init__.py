"""Validated data, plans, checkers and generators for each problem, and their files."""
