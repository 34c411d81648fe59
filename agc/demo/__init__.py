"""A simulated fleet, and `agc demo`, which plays it through the real service."""
