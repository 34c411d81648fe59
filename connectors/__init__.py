"""The outside world, spoken in Arrow and NumPy columns. No settlement rule lives here."""
