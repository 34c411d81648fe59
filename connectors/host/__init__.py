"""The machine that we run on: its clock, log, memory and supervisor."""
