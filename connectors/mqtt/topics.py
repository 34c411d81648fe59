"""MQTT topic filters."""

import re

from connectors.words import Message


def filter_fault(topic_filter: str) -> Message | None:
    """Why this is no valid filter, or None if it is."""
    levels = topic_filter.split("/")
    if not topic_filter or not topic_filter.isprintable():
        return Message("mqtt.filter_empty")
    if "#" in levels[:-1] or any(len(level) > 1 and set(level) & {"#", "+"} for level in levels):
        return Message("mqtt.filter_wildcards")
    return None


def compile_filter(topic_filter: str) -> re.Pattern[str]:
    """A pattern whose `fullmatch` accepts the topics that the filter subscribes to."""
    levels = topic_filter.split("/")
    rest = ""
    if levels[-1] == "#":
        levels.pop()
        rest = "(?:/.*)?" if levels else ".*"
    fixed = "/".join("[^/]*" if level == "+" else re.escape(level) for level in levels)
    return re.compile(fixed + rest, re.DOTALL)
