"""Alarms and updates taken in order with no broker, by the same rules as the pipeline."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError
from limphome.messages.glimpse import glimpse
from limphome.messages.parse import parse_alarm, parse_update
from limphome.messages.recommendation import Recommendation
from limphome.messages.stop_order import say_stop
from limphome.messages.updates import Update, VehicleUpdate
from limphome.site.site import Site
from limphome.stages.answer import answer
from limphome.stages.arrivals import read_lamp, read_update
from limphome.stages.batch_lamps import BatchLamps
from limphome.stages.enrich import Case, enrich
from limphome.stages.repeats import Version, next_version
from limphome.stages.state import Reading, State, latest

Result = TypeVar("Result")


class Batch:
    def __init__(self, site: Site, search: str = "auto", list_all: bool = False) -> None:
        self._site = site
        self._search = search
        self._list_all = list_all
        self._state = State()
        self._unmerged: list[Reading] = []
        self._vehicles: dict[str, tuple[Reading, ...]] = defaultdict(tuple)
        self._lamps = BatchLamps()
        self._answered: dict[str, Version] = {}

    def apply(self, raw_update: object) -> Update:
        update = parse_update(raw_update)
        readings, refusal = read_update(self._site, update)
        if isinstance(update, VehicleUpdate):
            self._vehicles[update.key] = latest([*self._vehicles[update.key], *readings])
        else:
            self._unmerged += readings
        if refusal:
            raise refusal
        return update

    def decide(self, raw_alarm: object) -> Recommendation | None:
        """None if the alarm repeats one that was answered."""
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
        shown = glimpse(raw_alarm)
        vehicle = self._vehicles.get(shown.vehicle_id or "", ())
        if lamp := read_lamp(self._site, shown, vehicle):
            self._lamps.light(lamp, vehicle, self._answered.get(shown.alarm_id or ""))
        try:
            return self._take_valid(parse_alarm(raw_alarm), work)
        except MessageError as error:
            error.alarm_id = error.alarm_id or shown.alarm_id
            if shown.lamp == "red" or self._lamps.is_on(shown.vehicle_id):
                say_stop(error)
            raise

    def _take_valid(
        self, alarm: Alarm, work: Callable[[Alarm, Sequence[Reading], int], Result]
    ) -> Result | None:
        version = next_version(self._site, alarm, self._answered.get(alarm.alarm_id))
        if version is None:
            return None
        if self._unmerged:
            self._state = State(latest([*self._state.readings, *self._unmerged]))
            self._unmerged = []
        lamps = self._lamps.over(alarm, version.time_s)
        result = work(alarm, [*self._vehicles[alarm.vehicle_id], *lamps], version.revision)
        self._answered[alarm.alarm_id] = version
        self._lamps.note_answered(alarm, version.time_s)
        return result
