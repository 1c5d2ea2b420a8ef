"""Which ground a flight watches. Start at `watching`, which gives the word its one meaning."""
