"""MAVLink: connection, transfers, commands and telemetry."""
