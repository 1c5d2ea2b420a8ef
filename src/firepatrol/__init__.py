"""Plan and fly forest-fire patrols."""
