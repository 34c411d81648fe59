"""What /metrics shows: counters kept as we work, and figures worked out at each scrape."""
