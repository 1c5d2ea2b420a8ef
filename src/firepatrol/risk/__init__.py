"""Risk maps for those who have none: a heuristic index, or a model of their own fires."""
