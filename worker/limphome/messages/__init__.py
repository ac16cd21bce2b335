"""The contract: every message that enters or leaves limphome. `schemas/` is generated from here."""
