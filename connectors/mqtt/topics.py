"""MQTT topic filters."""

import re


def filter_fault(topic_filter: str) -> str | None:
    """Why this is no valid filter, or None if it is."""
    levels = topic_filter.split("/")
    if not topic_filter or not topic_filter.isprintable():
        return "it is empty or has a control character"
    if "#" in levels[:-1] or any(len(level) > 1 and set(level) & {"#", "+"} for level in levels):
        return "+ must be a whole level, and # the whole last level"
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
