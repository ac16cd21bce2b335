"""The HTTP gateway and the dispatcher's page."""
