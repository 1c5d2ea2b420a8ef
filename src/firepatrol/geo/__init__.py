"""Places on the globe: frames, rasters, terrain and plane geometry."""
