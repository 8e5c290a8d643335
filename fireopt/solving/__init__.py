"""`solve`, step by step, and the library's other short operations."""
