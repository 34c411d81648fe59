"""The settings file: its shape, reading it, and the one that `agc init` writes."""
