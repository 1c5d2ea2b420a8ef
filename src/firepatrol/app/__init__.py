"""The use cases, which the command line and the nodes both call."""
