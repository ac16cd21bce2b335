"""Who is calling, and which routes each role may use. A route that is not listed is closed to every role."""

import re
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from limphome.pipeline.store.tokens import Role

UNRESTRICTED = "unrestricted"
"""The role of LIMPHOME_GATEWAY_TOKEN, and of every caller while there is no token of either kind."""


class Caller(NamedTuple):
    name: str | None
    """Of a named token."""
    role: str

    @property
    def may_dispatch(self) -> bool:
        return self.role in (Role.DISPATCHER, UNRESTRICTED)

    def may_use(self, method: str, path: str) -> bool:
        return self.role == UNRESTRICTED or self.role in roles_for(method, path)


class _Rule(NamedTuple):
    methods: str
    paths: str
    roles: tuple[Role, ...]


_READERS = (Role.VIEWER, Role.DISPATCHER)
_READING = "GET|HEAD"
# Patterns for the whole method and path. The first rule that matches counts.
_RULES = (
    _Rule(methods="POST", paths="/v1/(alarms|updates)", roles=(Role.FEED, Role.DISPATCHER)),
    _Rule(methods="POST", paths="/v1/feeds/[^/]+", roles=(Role.FEED,)),
    _Rule(methods=_READING, paths="/v1/(recommendations|dead-letters)/.+", roles=_READERS),
    _Rule(methods=_READING, paths="/v1/events", roles=_READERS),
    _Rule(methods=_READING, paths="/v1/hand-over/(texts|gpx|sheet)/.+", roles=_READERS),
    _Rule(methods=_READING, paths=r"/v1/history(\.csv|/.+)?", roles=_READERS),
    _Rule(methods=_READING, paths=r"/openapi\.json|/docs(/[^/]+)?", roles=_READERS),
    _Rule(methods=_READING, paths="/|/page(/.*)?", roles=_READERS),
    _Rule(methods=".+", paths="/page(/.*)?", roles=(Role.DISPATCHER,)),
)


def roles_for(method: str, path: str) -> tuple[Role, ...]:
    for rule in _RULES:
        if re.fullmatch(rule.methods, method) and re.fullmatch(rule.paths, path, re.DOTALL):
            return rule.roles
    return ()


async def _caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


TheCaller = Annotated[Caller, Depends(_caller_of)]
