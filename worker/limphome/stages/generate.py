"""Stage 2: list the options for an alarm."""

from typing import Any, NamedTuple

import numpy as np

from limphome.messages.errors import LimphomeError, MessageError, Reason
from limphome.model.driving import route_from_root, tree_from
from limphome.model.search.bounded import bounded_options
from limphome.model.search.exhaustive import MAX_LINKS, all_options
from limphome.model.search.stops import stop_options
from limphome.model.situation import Leg, Option, Strategy
from limphome.stages.enrich import Case
from limphome.stages.enrich.workshops import closure_note

SEARCHES = ("auto", "exhaustive", "bounded")
_MOST_LISTED = {"auto": 100, "exhaustive": 5000}


class Plan(NamedTuple):
    search: str
    options: tuple[Option, ...]

    def to_json(self) -> dict[str, Any]:
        """The deliveries of one pace share their second routes, which are written once."""
        onward = {option.pace: option.onward for option in self.options if option.onward}
        return {
            "search": self.search,
            "options": [(strategy, links.tolist(), *rest) for strategy, links, *rest, _ in self.options],
            "onward": [
                (pace, [(leg.workshop, leg.links.tolist()) for leg in legs]) for pace, legs in onward.items()
            ],
        }

    @classmethod
    def from_json(cls, value: dict[str, Any]) -> "Plan":
        onward = {
            (Strategy.DELIVER_FIRST, pace): tuple(
                Leg(shop, np.array(links, np.int32)) for shop, links in legs
            )
            for pace, legs in value["onward"]
        }
        options = (
            Option(
                Strategy(name), np.array(links, np.int32), pace, workshop, stop, onward.get((name, pace), ())
            )
            for name, links, pace, workshop, stop in value["options"]
        )
        return cls(value["search"], tuple(options))


def generate(case: Case, search: str = "auto") -> Plan:
    if search not in SEARCHES:
        raise LimphomeError(f"search must be one of {', '.join(SEARCHES)} (got {search!r})")
    situation = case.situation
    listed = all_options(situation, _MOST_LISTED[search]) if search in _MOST_LISTED else None
    if listed is None and search == "exhaustive":
        raise MessageError(
            Reason.TOO_MANY_PATHS,
            f"the network has too many paths for an exhaustive search, which takes at most "
            f"{_MOST_LISTED[search]:,} decisions and {MAX_LINKS:,} links: use the auto or bounded search",
        )
    options = bounded_options(situation) if listed is None else listed
    if not options and situation.must_stop_within_km is None:
        text = f"this truck has no way to {_out_of_reach(case)}{closure_note(case.live)}"
        raise MessageError(Reason.NO_ROUTE, text)
    return Plan("bounded" if listed is None else "exhaustive", (*options, *stop_options(situation)))


def _out_of_reach(case: Case) -> str:
    situation, driving = case.situation, case.situation.paces[0].driving
    tree = tree_from(driving, situation.start, None)

    def reaches(node: int) -> bool:
        return route_from_root(driving, tree, node) is not None

    shops = zip(case.site.workshops, case.workshop_status, strict=True)
    only_cut_off = any(status == "cut_off" and reaches(shop.node) for shop, status in shops)
    if situation.customer is not None and not reaches(situation.customer):
        return "the customer" if only_cut_off else "the customer or any available workshop"
    return "a workshop from which it could reach the customer" if only_cut_off else "any available workshop"
