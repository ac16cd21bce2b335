"""What the texts, the GPX and the sheet share: the decision, its places and routes, and what to beware of."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from limphome.messages.errors import LimphomeError
from limphome.messages.recommendation import (
    Decision,
    NamedPlace,
    Place,
    Recommendation,
    Route,
    TimelineEntry,
    WorkshopPlace,
)
from limphome.stages.wording import Words

# The timeline's actors.
TRUCK = "truck"
SPARE = "spare"
VAN = "van"

ALARM_CLOSED = "alarm_closed"
"""The code of a warning that whoever reads the answer from the store may add."""
# The kind of another actor's step in which a party takes part.
_SHARED_STEPS = {TRUCK: "hand_over", VAN: "repair"}
_RED_LAMP = "RED STOP LAMP. Stop as soon as it is safe."
# Those that XML forbids, and those that would turn the rest of a line round.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class NothingToHandOverError(LimphomeError):
    """The answer has no such decision, party or route, or the route must not be driven."""


class NamedRoute(NamedTuple):
    name: str
    route: Route


@dataclass(frozen=True)
class Briefing:
    answer: Recommendation
    decision: Decision

    @classmethod
    def of(cls, answer: Recommendation, decision_id: str | None = None) -> Self:
        """By default of the chosen decision, or else of the recommended one."""
        try:
            return cls(answer, answer.decision(decision_id or answer.chosen or answer.recommended))
        except KeyError:
            raise NothingToHandOverError(f"revision {answer.revision} has no such decision") from None

    @cached_property
    def words(self) -> Words:
        site = self.answer.site
        return Words(zone=ZoneInfo(site.time_zone), today=self.answer.planned_from, units=site.units)

    @property
    def parties(self) -> list[str]:
        """The truck, and then whoever else has something to do."""
        # A van that is at the lay-by already has no step of its own.
        van = [VAN] if self.decision.van_route else []
        return list(dict.fromkeys([TRUCK, *van, *(entry.actor for entry in self.decision.timeline)]))

    @property
    def is_chosen(self) -> bool:
        return self.decision.id == self.answer.chosen

    @property
    def has_red_lamp(self) -> bool:
        return self._warning("red_stop_lamp") is not None

    @property
    def objection(self) -> str | None:
        """Why nobody may follow this plan, if that is so."""
        if message := self._warning("advice_withdrawn"):
            return f"WITHDRAWN. {message}"
        return "NOT ALLOWED. The red stop lamp rules this plan out." if self.decision.ruled_out else None

    @property
    def workshop(self) -> WorkshopPlace:
        return next(each for each in self.answer.places.workshops if each.id == self.decision.workshop_id)

    @property
    def workshop_name(self) -> str:
        return _id_and_name("Workshop", self.workshop)

    @property
    def spare(self) -> NamedPlace | None:
        return next((each for each in self.answer.places.spares if each.id == self.decision.spare_id), None)

    @property
    def spare_name(self) -> str | None:
        return _id_and_name("Spare truck", self.spare) if self.spare else None

    @property
    def lay_by(self) -> NamedPlace | None:
        return next((each for each in self.answer.places.stops if each.id == self.decision.stop_id), None)

    @property
    def lay_by_name(self) -> str | None:
        return (self.lay_by.name or f"Lay-by {self.lay_by.id}") if self.lay_by else None

    @property
    def standing_place(self) -> Place | None:
        """Where the truck waits for a van or a tow truck. None if it drives to the workshop."""
        if not (self.decision.tow_route or self.decision.van_route):
            return None
        return self.lay_by or self.answer.places.truck

    @property
    def fault_in_words(self) -> str | None:
        if not (fault := self.answer.fault):
            return None
        # An answer of an earlier release has no name.
        name = fault.name or fault.description
        return f"{name} ({fault.code})" if name else fault.code

    @property
    def size_in_words(self) -> str | None:
        if not (vehicle := self.answer.vehicle):
            return None
        length, weight = self.words.vehicle_length, self.words.vehicle_weight
        parts = [
            vehicle.height_m and f"{length(vehicle.height_m)} high",
            vehicle.length_m and f"{length(vehicle.length_m)} long",
            vehicle.width_m and f"{length(vehicle.width_m)} wide",
            vehicle.weight_t and weight(vehicle.weight_t),
            vehicle.axle_load_t and f"{weight(vehicle.axle_load_t)} an axle",
            vehicle.hazmat and "DANGEROUS GOODS",
        ]
        return ", ".join(part for part in parts if isinstance(part, str)) or None

    @property
    def reference(self) -> str:
        return f"Alarm {self.answer.alarm_id}, revision {self.answer.revision}, decision {self.decision.id}"

    def cautions(self, party: str | None) -> list[str]:
        """What must be read first. Only the truck's own driver is told to stop."""
        red_lamp = _RED_LAMP if party == TRUCK else "The truck has a RED STOP LAMP."
        another_is_chosen = self.answer.chosen is not None and not self.is_chosen
        cautions = [
            red_lamp if self.has_red_lamp else None,
            self.objection,
            self._warning(ALARM_CLOSED),
            "This is NOT the plan that the dispatcher chose." if another_is_chosen else None,
        ]
        return [caution for caution in cautions if caution]

    def steps_of(self, party: str) -> list[TimelineEntry]:
        shared_kind = _SHARED_STEPS.get(party)
        return [
            entry for entry in self.decision.timeline if entry.actor == party or entry.kind == shared_kind
        ]

    def routes_of(self, party: str) -> list[NamedRoute]:
        """In driving order, without those that go nowhere."""
        decision = self.decision
        first_name, second_name = "To the workshop", "After the repair"
        if decision.strategy == "deliver_first":
            first_name, second_name = "To the last stop", "Then to the workshop"
        elif self.lay_by:
            first_name = "To the lay-by"
        routes = [
            (TRUCK, first_name, decision.first_route),
            (TRUCK, "Under tow", decision.tow_route),
            (VAN, "To the truck", decision.van_route),
            (SPARE, "To the workshop", decision.spare_route),
            (SPARE, "With the load", decision.second_route)
            if decision.spare_id
            else (TRUCK, second_name, decision.second_route),
        ]
        return [
            NamedRoute(name, route) for whose, name, route in routes if whose == party and route and route.km
        ]

    def _warning(self, code: str) -> str | None:
        return next((notice.message for notice in self.answer.warnings if notice.code == code), None)


def one_line(text: str) -> str:
    """Users' text cannot then pass for a line of ours."""
    return " ".join(_UNPRINTABLE.sub(" ", text).split())


def coordinates(place: Place) -> str | None:
    """As map apps take them."""
    return None if place.lat is None else f"{place.lat:.5f}, {place.lon:.5f}"


def _id_and_name(kind: str, place: NamedPlace) -> str:
    if place.id.casefold() in place.name.casefold().split():
        return place.name
    return f"{kind} {place.id} ({place.name})" if place.name else f"{kind} {place.id}"
