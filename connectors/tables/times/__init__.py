"""From fields to instants and market intervals."""
