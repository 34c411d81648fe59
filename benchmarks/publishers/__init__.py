"""Third-party Sparkplug clients, run against the real service through Mosquitto."""
