"""A flight log against its plan."""
