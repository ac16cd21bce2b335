"""WZDx 4 and CWZ 1, the GeoJSON feeds of work zones in the United States."""
