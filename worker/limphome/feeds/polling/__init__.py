"""Clients for the feeds that must be pulled. Each turns a cursor into a page and the next cursor."""
