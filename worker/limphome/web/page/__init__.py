"""The dispatcher's page: one alarm's view, as a file (`report`) or live (`router`, which needs FastAPI)."""
