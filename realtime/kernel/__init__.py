"""The arithmetic, written twice: `plain` to be read, and `fast` to be run. No I/O, no clock."""
