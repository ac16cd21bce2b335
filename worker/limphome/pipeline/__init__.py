"""The service: Redis Streams in, Celery tasks, recommendations out. See docs/architecture.md."""
