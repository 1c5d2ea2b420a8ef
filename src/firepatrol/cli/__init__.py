"""The command line: convert, call, convert back."""
