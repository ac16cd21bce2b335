"""Seeded dispatchers who fight over a few bays, and the audit of what they have booked."""

import json
from collections import Counter, defaultdict
from types import MappingProxyType

from tests.support import e4
from tests.support.desk import booking, close, site_with_bays, truck

BAYS = MappingProxyType({"W2": 1, "W3": 2, "W4": 3})
LINKS = ("7-8", "8-9", "9-10")
DISPATCHERS = ("Desk 1", "Desk 2")
MOST_OPEN = 16
REFUSALS = {"outdated_choice", "already_booked", "alarm_not_open", "impossible_choice"}


class ChoiceTraffic:
    """Each `send` ends with two dispatchers choosing for every truck, so the kill that follows meets them."""

    SETTINGS = MappingProxyType({"replan_interval_s": 0.5})

    def __init__(self, service, random):
        self.service, self.random = service, random
        self.alarms_sent = 0
        self.updates = []
        self.open = []
        self.minutes = 0
        self.reservations_made = 0
        service.write("state", booking(30, 150), booking(200, 260, "b2", "W2"))

    @staticmethod
    def site_in(folder):
        return site_with_bays(folder / "site", **BAYS)

    def send(self, count):
        for first in range(0, count, MOST_OPEN // 2):
            for _ in range(min(count - first, MOST_OPEN // 2)):
                self._send_alarm()
            self.service.wait_settled()
            while len(self.open) > MOST_OPEN:
                self._end(self.open.pop(self.random.randrange(len(self.open))))
            self._delay(self.random.choice(self.open))
            choices = [self._choice(name, by) for name in self.open for by in DISPATCHERS]
            self.random.shuffle(choices)
            self.updates += choices
            self.service.write("state", *choices)

    def _later(self):
        self.minutes += 0.01
        return e4.at_minute(self.minutes)

    def _send_alarm(self):
        self.alarms_sent += 1
        self.open.append(f"truck-{self.alarms_sent}")
        location = {"link_id": self.random.choice(LINKS), "offset_km": self.random.randint(1, 28)}
        self.service.write("alarms", truck(self.open[-1], time=self._later(), location=location))

    def _end(self, name):
        time = self._later()
        is_closed = self.random.random() < 0.5
        self.service.write(
            "state", close(name, time=time) if is_closed else e4.of_truck("cleared", self.minutes, name)
        )

    def _delay(self, name):
        """Its booking must move."""
        self.service.write("state", e4.position(self.minutes + self.random.randint(20, 60), "9-10", 29, name))

    def _choice(self, name, by):
        redis, key = self.service.redis, self.service.key
        entry_id = redis.hget(key(f"alarm:{name}"), "entry")
        answer = json.loads(redis.xrange(key("recommendations"), entry_id, entry_id)[0][1][b"data"])
        wanted = [each["id"] for each in answer["decisions"] if each["workshop_id"] in BAYS]
        return {
            "type": "choice",
            "time": self._later(),
            "alarm_id": name,
            "revision": answer["revision"],
            "decision_id": self.random.choice(wanted or [answer["recommended"]]),
            "by": by,
            "note": str(len(self.updates)) + name + by,
        }

    def audit(self):
        """Each kind of fault with the ids that show it."""
        answers = defaultdict(list)
        for answer in self.service.read("recommendations"):
            answers[answer["alarm_id"]].append(answer)
        letters = self.service.dead_letters()
        # A choice ends as the revision that follows the one in which it was read, or as a dead letter.
        endings = Counter(json.loads(each["payload"]).get("note") for each in letters)
        endings.update(
            each["choice"]["note"]
            for revisions in answers.values()
            for each in revisions
            if each["choice"] and each["choice"]["revision"] + 1 == each["revision"]
        )
        held = self._bookings(self.service.redis.hvals(self.service.key("readings")))
        reserved = {
            name: value["workshop_id"] for (kind, name), value in held.items() if kind == "reservation"
        }
        chosen = {name: _chosen_workshop(answers[name][-1]) for name in self.open}
        return {
            "overbooked at some moment": self._ever_overbooked(),
            "a booking without its alarm": list(reserved.keys() - set(self.open)),
            "a choice without its bay": [
                name
                for name, workshop in chosen.items()
                if reserved.get(name) != (workshop if workshop in BAYS else None)
            ],
            "a choice lost or doubled": [each["note"] for each in self.updates if endings[each["note"]] != 1],
            "a revision skipped or doubled": [
                name
                for name, revisions in answers.items()
                if [each["revision"] for each in revisions] != list(range(1, len(revisions) + 1))
            ],
            "other dead letters": [each for each in letters if each["reason"] not in REFUSALS],
            "working keys left": self.service.working_keys(),
        }

    def figures(self):
        refused = Counter(each["reason"] for each in self.service.dead_letters())
        taken = int(self.service.redis.hget(self.service.key("counters"), "choices") or 0)
        return {
            "choices taken": taken,
            "bays booked or moved": self.reservations_made,
            "refused": dict(refused),
        }

    def _ever_overbooked(self):
        """Replays every version that the shared state has had."""
        held, faults = {}, []
        for entry_id, change in self.service.redis.xrange(self.service.key("changes")):
            for name in self._bookings(change[b"old"].splitlines()):
                del held[name]
            added = self._bookings(change[b"new"].splitlines())
            held |= added
            self.reservations_made += sum(kind == "reservation" for kind, _ in added)
            for moment in held.values():
                there = [
                    each
                    for each in held.values()
                    if each["workshop_id"] == moment["workshop_id"]
                    and each["start_s"] <= moment["start_s"] < each["end_s"]
                ]
                if len(there) > BAYS[moment["workshop_id"]]:
                    faults.append(entry_id)
        return faults

    @staticmethod
    def _bookings(stored_readings):
        readings = (json.loads(text.partition(b" ")[2]) for text in stored_readings)
        return {(kind, name): value for kind, name, _, _, _, value, _ in readings}


def _chosen_workshop(answer):
    return next((each["workshop_id"] for each in answer["decisions"] if each["id"] == answer["chosen"]), None)
