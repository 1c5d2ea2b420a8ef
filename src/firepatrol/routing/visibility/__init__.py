"""Routes whose corners may lie anywhere, searched for what they watch along whole legs."""
