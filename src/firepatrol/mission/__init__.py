"""What is flown: items, heights, energy, airspace, and the track that results."""
