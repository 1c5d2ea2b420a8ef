"""Where: frames, rasters, targets, terrain, zones and hotspots."""
