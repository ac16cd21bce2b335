"""A compiled site as bytes, on disk or in Redis."""
