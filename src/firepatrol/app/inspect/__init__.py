"""Say what any input file is taken to be, with the readers that the other commands use."""
