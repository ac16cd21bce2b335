"""One alarm that is answered and then planned again, with no broker."""

from datetime import UTC, datetime

import limphome
from limphome.messages.parse import parse_alarm, parse_update
from limphome.site.geometry.shapes import point_on_link
from limphome.stages.answer import Draft
from limphome.stages.replan import OpenAlarm, Watch, replan
from limphome.stages.state import State, latest, readings_of
from limphome.stages.traffic.readings import TRAFFIC_TYPES
from tests.support import e4
from tests.support.e4 import of_truck

NOW = datetime(2026, 1, 1, tzinfo=UTC)


class Story:
    def __init__(self, alarm=None, before=(), site=None, feeds=()):
        self.feeds = feeds
        self.site, self.alarm, self.readings = (
            site or limphome.load_site(e4.SITE),
            parse_alarm(alarm or e4.case(1)),
            [],
        )
        draft = Draft.prepare(self.site, self.alarm, *self._inputs(before))
        self.case = draft.case
        self.first, self.watch = draft.conclude(draft.evaluate(), revision=1, stays_open=True)

    def _inputs(self, updates):
        self.readings += [each for update in updates for each in readings_of(self.site, parse_update(update))]
        shared = [
            each
            for each in latest(self.readings)
            if each.type in (*TRAFFIC_TYPES, "workshop", "booking", "spare")
        ]
        return State(tuple(shared), self.feeds), [
            each for each in latest(self.readings) if each not in shared
        ]

    def then(self, *updates):
        """The revision that they cause, if any."""
        stored = Watch.from_json(self.watch.memory_json(), self.watch.watch_list_json())
        self.watch, answer = replan(OpenAlarm(self.site, self.alarm, *self._inputs(updates), stored, 2, NOW))
        return answer

    def by_gps(self, minutes, link_id, offset_km):
        lat, lon = point_on_link(self.site, self.site.find_links(link_id)[0], offset_km)
        return of_truck("position", minutes, location={"lat": lat, "lon": lon})
