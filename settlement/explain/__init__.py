"""How one unit's figures for one interval came about. Nothing here changes a result or a signal."""
