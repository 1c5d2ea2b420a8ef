"""What ArduPilot Copter 4.6 accepts and does."""
