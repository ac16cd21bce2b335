"""Celery as a plain carrier of tasks. The ledger sees to delivery, so Celery's own safety nets are off."""

from typing import Any

from celery import Celery
from kombu import Queue

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import ANSWER_QUEUE, EVALUATE_QUEUE

ANSWER_TASK, EVALUATE_TASK = "limphome.answer", "limphome.evaluate"


def create_app(store: Store) -> Any:
    app = Celery("limphome")
    url = store.address.broker_url()
    app.conf.update(
        # These two win over a CELERY_BROKER_URL that is meant for another program.
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl=store.address.tls or None,
        broker_transport_options={
            **store.address.broker_options(),
            "global_keyprefix": store.keys.celery_,
            "priority_steps": [0],
            "ack_emulation": False,
            "health_check_interval": 5,
            "max_retries": 0,
        },
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_serializer="json",
        task_queues=[Queue(name, routing_key=name) for name in (EVALUATE_QUEUE, ANSWER_QUEUE)],
        task_default_queue=ANSWER_QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        # Together, these keep a busy worker from holding tasks that an idle one could run.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
    )
    return app


def call_workers(app: Any, calls: int) -> None:
    """Send `answer` tasks. Each takes whichever jobs are ready when it starts."""
    for _ in range(calls):
        app.send_task(ANSWER_TASK, queue=ANSWER_QUEUE, ignore_result=True)


def send_parts(app: Any, job_id: str, run: str, parts: int) -> None:
    with app.producer_or_acquire() as producer, producer.batch():
        for part in range(parts):
            app.send_task(
                EVALUATE_TASK,
                (job_id, run, part),
                queue=EVALUATE_QUEUE,
                producer=producer,
                ignore_result=True,
            )
