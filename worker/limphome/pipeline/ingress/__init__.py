"""The ingress process: reads the inbound streams, applies updates and turns alarms into jobs."""
