"""FCR (RSF) qualification of controllable loads, TEL-07.V OS-DN/41. See docs/fcr.md."""
