"""`agc check`: what would stop or mislead the service. Nothing here writes to the data folder."""
