"""Readers for the feeds of road authorities. They know no site: places stay as the feed tells them."""
