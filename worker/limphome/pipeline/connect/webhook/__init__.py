"""The outbound webhook: every recommendation and dead letter, posted at least once."""
