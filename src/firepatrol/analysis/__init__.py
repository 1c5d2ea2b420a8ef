"""A flown track judged against its plan."""
