"""Files in, objects out, and back."""
