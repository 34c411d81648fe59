"""Sparkplug B. Only this package imports protobuf, and `host_state` does not."""
