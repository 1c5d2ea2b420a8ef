"""Simulated vehicles: the embedded simulator, and starting PX4 SITL."""
