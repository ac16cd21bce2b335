"""Erasing one vehicle from the store, a page at a time, while the service runs."""
