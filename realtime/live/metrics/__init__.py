"""The figures that /metrics works out when it is scraped."""
