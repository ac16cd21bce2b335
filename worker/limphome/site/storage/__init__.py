"""A compiled site in mapped files, or as bytes for Redis."""
