"""Maps, zones and fire detections."""
