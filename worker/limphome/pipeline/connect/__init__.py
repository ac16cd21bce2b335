"""Other systems: vendors' feeds in, and the webhook out."""
