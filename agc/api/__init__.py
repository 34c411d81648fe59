"""The functions behind the public names that `agc` exports."""
