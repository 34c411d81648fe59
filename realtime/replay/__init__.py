"""Results from what is stored: replay, repair, and the commands that check them."""
