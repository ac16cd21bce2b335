"""The routes that hand a decision over to the drivers and the workshop."""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import HTMLResponse

from limphome.messages.recommendation import Outbound
from limphome.pipeline.store.present_advice import present_advice
from limphome.stages.hand_over.briefing import TRUCK, Briefing, NothingToHandOverError
from limphome.stages.hand_over.gpx import gpx_for
from limphome.stages.hand_over.sheet import STYLE_SOURCE, workshop_sheet
from limphome.stages.hand_over.texts import text_for
from limphome.web.answers import AlarmId, no_recommendation
from limphome.web.backend import TheBackend
from limphome.web.problems import RefusedError, documented

_GPX = "application/gpx+xml"
_MAX_FILE_NAME_CHARS = 80

router = APIRouter(prefix="/v1/hand-over", tags=["hand-over"], responses=documented(404, 409, 422))


class PartyText(Outbound):
    party: str
    """`truck`, `spare` or `van`. Expect new ones."""
    text: str
    """For its driver, in short lines."""
    has_gpx: bool


class HandOverTexts(Outbound):
    alarm_id: str
    revision: int
    decision_id: str
    texts: list[PartyText]
    """The truck's comes first."""


async def _briefing(
    alarm_id: AlarmId,
    backend: TheBackend,
    decision: Annotated[
        str | None, Query(description="A decision's id. Default: `chosen`, or else `recommended`.")
    ] = None,
    revision: Annotated[
        int | None,
        Query(description="Where that id was read. If a later one has come, the answer is 409."),
    ] = None,
) -> Briefing:
    answer = await backend.call(present_advice, alarm_id)
    if answer is None:
        raise no_recommendation()
    if revision not in (None, answer.revision):
        text = f"the latest revision is {answer.revision}: read it, and ask again"
        raise RefusedError(409, "outdated_revision", text, field="revision")
    try:
        return Briefing.of(answer, decision)
    except NothingToHandOverError as error:
        raise RefusedError(404, "not_found", str(error), field="decision") from None


TheBriefing = Annotated[Briefing, Depends(_briefing)]


@router.get("/texts/{alarm_id:text}")
def get_hand_over_texts(briefing: TheBriefing) -> HandOverTexts:
    """A text for the truck's driver, and for a spare's or a van's. A red lamp or a withdrawal comes first."""
    answer = briefing.answer
    has_gpx = briefing.objection is None and answer.places.truck.lat is not None
    return HandOverTexts(
        alarm_id=answer.alarm_id,
        revision=answer.revision,
        decision_id=briefing.decision.id,
        texts=[
            PartyText(party=party, text=text_for(briefing, party), has_gpx=has_gpx)
            for party in briefing.parties
        ],
    )


@router.get(
    "/gpx/{alarm_id:text}",
    response_class=Response,
    responses={200: {"content": {_GPX: {"schema": {"type": "string"}}}}},
)
def get_hand_over_gpx(
    briefing: TheBriefing, party: Annotated[str, Query(description="`truck`, `spare` or `van`.")] = TRUCK
) -> Response:
    """One party's routes as GPX 1.1. There is none for advice that is withdrawn or ruled out."""
    try:
        content = gpx_for(briefing, party)
    except NothingToHandOverError as error:
        raise RefusedError(409, "no_gpx", str(error)) from None
    answer = briefing.answer
    vehicle = re.sub(r"[^A-Za-z0-9]+", "-", answer.vehicle_id)[:_MAX_FILE_NAME_CHARS].strip("-")
    name = "-".join(filter(None, (vehicle, party, f"r{answer.revision}", briefing.decision.id)))
    return Response(
        content, media_type=_GPX, headers={"Content-Disposition": f'attachment; filename="{name}.gpx"'}
    )


@router.get(
    "/sheet/{alarm_id:text}",
    response_class=Response,
    responses={200: {"content": {"text/html": {"schema": {"type": "string"}}}}},
)
def get_hand_over_sheet(briefing: TheBriefing) -> Response:
    """A page to print for the workshop: the fault, the truck, the arrival and the bay."""
    policy = f"default-src 'none'; style-src {STYLE_SOURCE}; frame-ancestors 'none'"
    return HTMLResponse(workshop_sheet(briefing), headers={"Content-Security-Policy": policy})
