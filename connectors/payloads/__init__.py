"""Turning MQTT payloads into signal rows."""
