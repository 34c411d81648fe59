"""The one reader of tables, and their writers. docs/files.md says what the reader accepts."""
