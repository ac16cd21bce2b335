"""Celery's own ceiling: tasks that do nothing, on Celery's default settings."""

import os

from celery import Celery


def do_nothing(*_):
    pass


def create_app(url):
    url = url.replace("unix://", "redis+socket://")
    app = Celery("empty", broker=url, backend=url)
    app.task(name="forgotten", ignore_result=True)(do_nothing)
    app.task(name="gathered")(do_nothing)
    return app


if __name__ == "__main__":
    options = ["--concurrency=2", "--without-mingle", "--without-gossip", "--without-heartbeat"]
    create_app(os.environ["LIMPHOME_REDIS_URL"]).worker_main(["worker", *options])
