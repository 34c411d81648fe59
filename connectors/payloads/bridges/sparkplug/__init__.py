"""Sparkplug B. Only this package imports protobuf."""
