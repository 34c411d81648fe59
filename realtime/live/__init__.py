"""The running service: intake, ring buffers, closing and upkeep."""
