"""What every part speaks of: signals, schedules, names, market time, limits and errors."""
