"""numba's decorators as we use them, and the cache of compiled code."""
