"""All the tests of one unit, and whether together they qualify it."""
