"""The page for a month's end. Its work runs in another process, through the commands' own code."""
