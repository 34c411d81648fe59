"""What was found, for a reader: as rows, as JSON, and as the report for the TSO."""
