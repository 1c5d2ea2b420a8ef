"""The one checker, and what it measures."""
