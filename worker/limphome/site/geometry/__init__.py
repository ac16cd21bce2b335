"""From coordinates to the network, and back."""
