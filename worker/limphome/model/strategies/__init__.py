"""A strategy builds plans from routes. Nothing that reads a plan needs to know which one built it."""
