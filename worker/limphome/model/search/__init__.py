"""Find the options worth evaluating."""
