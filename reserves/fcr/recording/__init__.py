"""A recording from its file: its columns, its grid of 0.1 s, and what the logger did to it."""
