"""The status page. It only reads, and does its work in threads of its own."""
