"""Several drones and several days: separation, history, seasons and replanning."""
