"""Everything that knows Numba's insides: the kernel decorators, the trimmed compiler and the cache on disk."""
