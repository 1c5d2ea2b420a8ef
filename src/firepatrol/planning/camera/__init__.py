"""Routes that are chosen for what a camera sees, and the items that point it."""
