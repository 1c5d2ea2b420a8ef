"""One module a command. Heavy imports stay inside `command`, so that --help is quick."""
