"""Every refusal has one shape, whichever part of the gateway refuses."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from limphome.messages.errors import MessageError, Reason
from limphome.messages.recommendation import Outbound
from limphome.pipeline.retry import NotReadyError, StoreError
from limphome.pipeline.store.causes import Trouble
from limphome.pipeline.store.connection import Store

_RETRY_AFTER_S = 2
_MEANINGS = {
    401: "The token or the signature is missing or wrong.",
    403: "The token's role may not do this, the request came from another site's page, "
    "or it names another host while there is no token.",
    404: "There is no such thing, or not yet.",
    408: "The body took too long to arrive.",
    409: "It cannot be had as things stand. `message` says why.",
    413: "The body is over the size limit.",
    415: "The body is compressed.",
    422: "The request cannot be used. Sending it again unchanged will not help.",
    503: "The store is away or full, or the gateway is busy. Send it again after `Retry-After` seconds.",
}


class Problem(Outbound):
    """Why a request was refused."""

    reason: str
    """A fixed code, such as `invalid_message` or `store_unavailable`. Expect new ones."""
    message: str
    field: str | None = None
    """The field at fault, such as `location.offset_km`."""


class RefusedError(Exception):
    def __init__(
        self,
        status: int,
        reason: str,
        message: str,
        *,
        field: str | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self._status = status
        self._problem = Problem(reason=reason, message=printable(message), field=field)
        self._headers = dict(headers or {})
        if status == HTTPStatus.SERVICE_UNAVAILABLE:
            self._headers.setdefault("Retry-After", str(_RETRY_AFTER_S))

    def copy(self) -> "RefusedError":
        """One to raise again. An error that is raised twice keeps both tracebacks."""
        problem = self._problem
        return RefusedError(
            self._status, problem.reason, problem.message, field=problem.field, headers=self._headers
        )

    def response(self) -> JSONResponse:
        return JSONResponse(self._problem.model_dump(), self._status, self._headers)


def printable(text: str) -> str:
    """Escapes lone surrogates, which JSON in UTF-8 cannot hold."""
    return text.encode(errors="backslashreplace").decode()


def store_unavailable() -> RefusedError:
    return RefusedError(503, "store_unavailable", "the store is unavailable: try again")


def refusal_for(trouble: Trouble) -> RefusedError:
    return RefusedError(503, trouble.reason, f"{trouble.cause}: try again")


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's refusals for OpenAPI, with those of the guard and the store."""
    return {
        status: {"model": Problem, "description": _MEANINGS[status]}
        for status in sorted({401, 403, 503, *statuses})
    }


def handle_errors(app: FastAPI, store: Store) -> None:
    async def respond(_: Request, error: Exception) -> JSONResponse:
        if isinstance(error, StoreError):
            return refusal_for(await run_in_threadpool(store.trouble_of, error)).response()
        return _refusal(error).response()

    for kind in (
        RefusedError,
        MessageError,
        RequestValidationError,
        HTTPException,
        StoreError,
        NotReadyError,
    ):
        app.add_exception_handler(kind, respond)


def _refusal(error: Exception) -> RefusedError:
    match error:
        case RefusedError():
            return error
        case MessageError():
            status = 413 if error.reason == Reason.TOO_LARGE else 422
            return RefusedError(status, error.reason, error.message, field=error.field)
        case RequestValidationError():
            first = error.errors()[0]
            field = str(first["loc"][-1])
            return RefusedError(422, "invalid_request", f"{field}: {first['msg']}", field=field)
        case HTTPException():
            reason = HTTPStatus(error.status_code).name.lower()
            return RefusedError(error.status_code, reason, str(error.detail), headers=error.headers)
        case NotReadyError():
            return RefusedError(503, "not_ready", str(error))
        case _:
            return store_unavailable()
