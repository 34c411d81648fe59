"""The rules of `plain` for a whole fleet at once, in NumPy and 64-bit integers."""
