"""Make a site folder from an OpenStreetMap extract."""
