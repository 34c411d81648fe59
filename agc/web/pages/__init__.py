"""What the pages show, and how it becomes HTML."""
