"""Logs go to standard error: JSON lines, or plain lines on a terminal."""

import logging
import sys
from contextlib import suppress
from typing import Any, TextIO, cast

import structlog
from structlog.typing import EventDict, Processor

from limphome.log_limit import log_limit


class _StandardError:
    """A log on a full disk loses lines, but must not end the process."""

    def write(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            sys.stderr.flush()


def configure_logs(level: str, process: str) -> None:
    def name_process(_logger: Any, _method: str, event: EventDict) -> EventDict:
        return {**event, "process": process}

    steps: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        name_process,
        structlog.processors.format_exc_info,
    ]
    # With `repr_native_str`, control characters in users' text cannot reach the terminal.
    render: Processor = (
        structlog.dev.ConsoleRenderer(repr_native_str=True)
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    output = cast(TextIO, _StandardError())
    structlog.configure(
        processors=[*steps, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(output),
    )

    # Libraries get the same format, for warnings only: below that Celery reports every task.
    handler = logging.StreamHandler(output)
    strip = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processors=[strip, render], foreign_pre_chain=steps)
    )
    logging.basicConfig(handlers=[handler], level="ERROR" if level == "error" else "WARNING", force=True)
    logging.captureWarnings(True)
    # While the store is away, Celery reports every try at it.
    for name in ("celery.worker.consumer.consumer", "celery.worker.consumer.connection", "kombu.connection"):
        logging.getLogger(name).addFilter(log_limit)
