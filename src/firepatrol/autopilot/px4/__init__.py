"""What a PX4 multicopter accepts and does."""
