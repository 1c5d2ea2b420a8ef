"""Which ground a flight has watched."""
