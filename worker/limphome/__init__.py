"""limphome."""
