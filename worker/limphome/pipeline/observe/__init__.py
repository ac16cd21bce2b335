"""What an operator sees: logs, status, metrics and health checks."""
