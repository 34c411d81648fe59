"""From a grid to fields under our names."""
