"""What a DJI aircraft does with a WPML route, by its specification."""
