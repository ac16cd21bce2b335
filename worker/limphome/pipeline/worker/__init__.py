"""The worker process: Celery tasks that take jobs, answer them and settle them."""
