"""Plays the fleet's side of a shift, in real time: it raises the alarms and reports the trucks' positions."""

import json
from datetime import UTC, datetime, timedelta

from limphome.cli.demo_driving import followed_plan, whereabouts
from limphome.cli.demo_story import ALARMS, Message, opening_updates
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.open_alarms import latest_recommendation, open_alarms
from limphome.pipeline.store.streams import append

_REPORT_EVERY = timedelta(seconds=2)
# A truck whose alarm has closed gets another after this, so that the desk is never empty for long.
_RESPITE = timedelta(seconds=90)


class Shift:
    def __init__(self, store: Store) -> None:
        self._store = store
        start = self._now()
        self._next_report = start
        self._next_alarm = {alarm: start + timedelta(seconds=alarm.after_s) for alarm in ALARMS}
        self._send(store.keys.state, opening_updates(start))

    def advance(self) -> None:
        """Call it often. It sends whatever is due."""
        now = self._now()
        if now < self._next_report:
            return
        self._next_report = now + _REPORT_EVERY
        answers = self._latest_answers()
        reports = [_report(answer, now) for answer in answers.values()]
        self._send(self._store.keys.state, [report for report in reports if report])
        for alarm, due in self._next_alarm.items():
            is_open = alarm.vehicle_id in answers
            if not is_open and due <= now:
                # Whatever was reported of its last fault is over.
                earlier = (now - timedelta(seconds=1)).isoformat()
                cleared = {"type": "cleared", "vehicle_id": alarm.vehicle_id, "time": earlier}
                self._send(self._store.keys.state, [cleared])
                self._send(self._store.keys.alarms, [alarm.raised_at(now)])
            if is_open or due <= now:
                self._next_alarm[alarm] = now + _RESPITE

    def _latest_answers(self) -> dict[str, Recommendation]:
        """By vehicle. A truck with several alarms follows one that has a chosen plan, or else its latest."""
        stored = (latest_recommendation(self._store, alarm_id) for alarm_id in open_alarms(self._store))
        answers = [Recommendation.model_validate_json(data) for data in stored if data]
        answers.sort(key=lambda answer: (answer.chosen is not None, answer.alarm_time))
        return {answer.vehicle_id: answer for answer in answers}

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._store.now_s(), UTC)

    def _send(self, stream: str, messages: list[Message]) -> None:
        append(self._store, [(stream, json.dumps(message)) for message in messages])


def _report(answer: Recommendation, now: datetime) -> Message | None:
    plan = followed_plan(answer)
    about = {"vehicle_id": answer.vehicle_id, "time": now.isoformat()}
    if plan and plan.repaired_at <= now:
        return {"type": "cleared", **about}
    place = whereabouts(plan, now) if plan else None
    return {"type": "position", "location": place._asdict(), **about} if place else None
