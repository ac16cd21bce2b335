"""The signs and barriers that keep some trucks off a link, at some times."""

import json
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Ints, Records, no_pairs
from limphome.site.packed import Texts


class LimitKind(StrEnum):
    """A size has the name of its field in an alarm's `vehicle`."""

    HEIGHT = "height_m"
    WIDTH = "width_m"
    WEIGHT = "weight_t"
    AXLE_LOAD = "axle_load_t"
    LENGTH = "length_m"
    HAZMAT = "hazmat"
    TRUCKS = "trucks"
    ONE_WAY = "one_way"  # the other way

    @property
    def is_size(self) -> bool:
        return self.endswith(("_m", "_t"))


UNKNOWN_SIZE = 0.0  # every truck exceeds it
VAN_WEIGHT_T = 3.5  # a heavy goods vehicle is one above this
_TRUCK_WIDTH_M = 2.5


class Limit(NamedTuple):
    """Times are in OpenStreetMap's `opening_hours` syntax."""

    kind: LimitKind
    most: float = UNKNOWN_SIZE  # of a size
    except_local: bool = False  # a trip that starts or ends there is exempt
    when: str = ""  # it holds only then. Blank is always
    unless: str = ""  # it is lifted then

    @property
    def is_timed(self) -> bool:
        return bool(self.when or self.unless)

    @property
    def keeps_out_every_truck(self) -> bool:
        is_too_light = self.kind == LimitKind.WEIGHT and self.most <= VAN_WEIGHT_T
        is_too_narrow = self.kind == LimitKind.WIDTH and self.most < _TRUCK_WIDTH_M
        return self.most != UNKNOWN_SIZE and (is_too_light or is_too_narrow)


@dataclass(frozen=True, eq=False)
class StoredLimits:
    """Which links have which limits. A compiled site stores these fields by name."""

    links: Ints = field(default_factory=no_pairs)  # rows of (link, an index into `limits`)
    limits: Texts = field(default_factory=lambda: Texts.of([]))  # each distinct `Limit` as a JSON object

    @classmethod
    def of(cls, links: Ints, limits: list[Limit]) -> "StoredLimits":
        return cls(links=links, limits=Texts.of([json.dumps(limit._asdict()) for limit in limits]))

    def as_tuple(self) -> tuple[Limit, ...]:
        as_stored = [Limit(**json.loads(text)) for text in self.limits.tolist()]
        return tuple(limit._replace(kind=LimitKind(limit.kind)) for limit in as_stored)

    def with_those_of(self, links: Records) -> "StoredLimits":
        """These, and those in the columns of link.csv, sorted by link."""
        limits = list(self.as_tuple())
        rows = [self.links]
        for column, kind in (("max_height_m", LimitKind.HEIGHT), ("max_weight_t", LimitKind.WEIGHT)):
            limited = np.flatnonzero(np.isfinite(links[column]))
            sizes, size_of_link = np.unique(links[column][limited], return_inverse=True)
            rows.append(np.column_stack((limited, len(limits) + size_of_link)).astype(np.int32))
            # By way of its text, the float32 nearest to 3.8 becomes 3.8 again.
            limits += [Limit(kind, most=float(str(size))) for size in sizes]
        joined = np.concatenate(rows)
        return StoredLimits.of(joined[np.argsort(joined[:, 0], kind="stable")], limits)
