"""The analyst's month: reports on the interval files, and their comparison with a statement."""
