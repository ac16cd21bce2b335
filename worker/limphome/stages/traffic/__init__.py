"""Live traffic: what feeds and `traffic` updates say, and what that means for the roads of a site."""
