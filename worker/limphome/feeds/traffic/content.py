"""What a traffic feed says, whatever its format. Times are seconds since 1970."""

from collections import Counter
from enum import StrEnum
from typing import IO, NamedTuple, Protocol

from limphome.messages.errors import LimphomeError
from limphome.messages.road_event import Event
from limphome.messages.road_place import RoadPlace


class FeedError(LimphomeError):
    """A whole file or reply cannot be used. The reader still holds what it held before."""


class Detector(NamedTuple):
    """Counts one direction of one carriageway."""

    id: str
    place: RoadPlace
    lanes: int | None = None  # how many its flow covers


class Measurement(NamedTuple):
    """At least one of the flow and the speed is known."""

    detector_id: str
    end_s: float
    period_s: float
    flow_veh_h: float | None  # of all vehicles on all of the detector's lanes
    speed_kmh: float | None  # weighted by flow


class SkipReason(StrEnum):
    NO_COORDINATES = "no coordinates"
    ONLY_ALERT_C = "only ALERT-C"
    DETOUR = "detour"
    NO_EFFECT = "no effect on traffic"
    NOT_IN_FORCE = "not in force"
    OTHER_VEHICLES = "for other vehicles"
    DATA_ERROR = "data error"
    UNKNOWN_SITE = "not in the site table"
    NO_TOTAL = "no value for all vehicles"
    UNSUPPORTED = "not supported"
    INVALID = "invalid"


class Skipped(NamedTuple):
    where: str  # the file and the record, such as `closures.xml: record 17`
    reason: SkipReason
    detail: str = ""


class FeedContent(NamedTuple):
    detectors: dict[str, Detector]  # by id
    measurements: tuple[Measurement, ...]  # the latest of each detector that has one
    events: tuple[Event, ...]  # all that stand: one that is no longer here has ended
    skipped: tuple[Skipped, ...]
    published_s: float | None = None  # of the newest part
    interval_s: float | None = None  # how often the feed says that it changes

    def skipped_counts(self) -> Counter[SkipReason]:
        return Counter(skipped.reason for skipped in self.skipped)


class Reader(Protocol):
    """Holds one feed's current content."""

    def read(self, stream: IO[bytes], name: str) -> None:
        """Take in a file or reply, plain or gzip, or raise `FeedError` and change nothing.

        It replaces what was read under the same name before, unless the format sends changes.
        """

    def content(self, now_s: float | None = None) -> FeedContent:
        """Recurring schedules are written out from `now_s`, or else from the time of publication."""

    def save(self) -> bytes:
        """What cannot simply be fetched again, as versioned JSON."""

    def restore(self, saved: bytes) -> None:
        """Go on from `save`, or raise `FeedError` and change nothing."""
