"""The Swedish Transport Administration's `TrafficFlow` and `Situation` objects."""
