"""Which cells, in what order. This package sees numbers only."""
