"""The layout of each table of each paper."""
