"""Alarms and updates taken in order with no broker, by the same rules as the pipeline."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_alarm, parse_update
from limphome.messages.recommendation import Recommendation
from limphome.messages.updates import Update, VehicleUpdate
from limphome.site.site import Site
from limphome.stages.answer import answer
from limphome.stages.enrich import Case, check_vehicle_update, enrich
from limphome.stages.repeats import Version, next_version
from limphome.stages.state import Reading, State, latest, readings_of

Result = TypeVar("Result")


class Batch:
    def __init__(self, site: Site, search: str = "auto", list_all: bool = False) -> None:
        self._site = site
        self._search = search
        self._list_all = list_all
        self._state = State()
        self._unmerged: list[Reading] = []
        self._vehicles: dict[str, tuple[Reading, ...]] = defaultdict(tuple)
        self._answered: dict[str, Version] = {}

    def apply(self, raw_update: object) -> Update:
        update = parse_update(raw_update)
        check_vehicle_update(self._site, update)
        readings = readings_of(self._site, update)
        if isinstance(update, VehicleUpdate):
            self._vehicles[update.key] = latest([*self._vehicles[update.key], *readings])
        else:
            self._unmerged += readings
        return update

    def decide(self, raw_alarm: object) -> Recommendation | None:
        """None if the alarm repeats one that was answered, or is older than it."""
        return self._take(raw_alarm, self._answer)

    def study(self, raw_alarm: object, work: Callable[[Case], Result]) -> Result | None:
        """Like `decide`, but `work` gets the enriched alarm."""
        return self._take(
            raw_alarm, lambda alarm, vehicle, _: work(enrich(self._site, alarm, self._state, vehicle))
        )

    def _answer(self, alarm: Alarm, vehicle: Sequence[Reading], revision: int) -> Recommendation:
        return answer(
            self._site,
            alarm,
            self._state,
            vehicle,
            revision=revision,
            search=self._search,
            list_all=self._list_all,
        )

    def _take(
        self, raw_alarm: object, work: Callable[[Alarm, Sequence[Reading], int], Result]
    ) -> Result | None:
        alarm = parse_alarm(raw_alarm)
        version = next_version(self._site, alarm, self._answered.get(alarm.alarm_id))
        if version is None:
            return None
        if self._unmerged:
            self._state = State(latest([*self._state.readings, *self._unmerged]))
            self._unmerged = []
        vehicle = self._vehicles[alarm.vehicle_id]
        try:
            result = work(alarm, vehicle, version.revision)
        except MessageError as error:
            error.alarm_id = alarm.alarm_id
            raise
        self._answered[alarm.alarm_id] = version
        return result
