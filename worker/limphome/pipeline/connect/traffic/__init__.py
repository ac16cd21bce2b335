"""Polling a road authority's feed: each round is matched to the map, and stored as one change of state."""
