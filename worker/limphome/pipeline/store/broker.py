"""Celery as a plain carrier of tasks. The ledger sees to delivery, so Celery's own safety nets are off."""

from celery import Celery
from kombu import Queue

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import ANSWER_QUEUE, EVALUATE_QUEUE

ANSWER_TASK = "limphome.answer"
EVALUATE_TASK = "limphome.evaluate"


def create_app(store: Store) -> Celery:
    app = Celery("limphome")
    url = store.address.broker_url()
    app.conf.update(
        # These two win over a CELERY_BROKER_URL that is meant for another program.
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl=store.address.tls or None,
        broker_transport_options={
            **store.address.broker_options(),
            "global_keyprefix": store.keys.celery_prefix,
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


def send_answer_tasks(app: Celery, count: int) -> None:
    """Each takes whichever jobs are ready when it starts."""
    for _ in range(count):
        app.send_task(ANSWER_TASK, queue=ANSWER_QUEUE, ignore_result=True)


def send_evaluate_tasks(app: Celery, job_id: str, split_id: str, part_count: int) -> None:
    with app.producer_or_acquire() as producer, producer.batch():
        for part in range(part_count):
            app.send_task(
                EVALUATE_TASK,
                (job_id, split_id, part),  # by position, as workers of every release expect
                queue=EVALUATE_QUEUE,
                producer=producer,
                ignore_result=True,
            )
