"""From a field's texts to numbers, flags and names."""
