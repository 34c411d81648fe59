"""Benchmarks and drills. docs/performance.md has the figures and how to run them."""
