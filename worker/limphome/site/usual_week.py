"""How a road's traffic is taken to vary over the week, where nothing is known of it."""

# The share of the weekday peak, by local hour.
SHARES_BY_HOUR = {
    "Mo-Fr": {0: 0.1, 3: 0.05, 5: 0.25, 7: 0.9, 8: 0.95, 10: 0.65, 14: 0.75, 17: 1.0, 19: 0.55, 22: 0.25},
    "Sa,Su": {0: 0.18, 4: 0.05, 7: 0.2, 11: 0.65, 17: 0.65, 21: 0.35},
}
