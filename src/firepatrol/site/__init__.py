"""What a site is: targets, zones and hotspots. `formats.gis` reads them from files."""
