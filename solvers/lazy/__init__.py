"""Lazy rows and cuts: a user's functions that find the rows which a point violates."""
