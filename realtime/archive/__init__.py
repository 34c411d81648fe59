"""What is stored, and what people add to it or take from it."""
