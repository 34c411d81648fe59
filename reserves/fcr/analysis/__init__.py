"""What the tests measure with: levels, noise, and the times and shape of a response."""
