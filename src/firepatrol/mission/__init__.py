"""What the autopilot flies: heights, energy, checks and mission files."""
