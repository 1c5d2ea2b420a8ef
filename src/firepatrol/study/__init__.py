"""The paper's experiments: every table and figure, and which of its claims hold."""
