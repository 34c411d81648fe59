"""Messages as values, and their English and Romanian. docs/architecture.md says how to add one."""
