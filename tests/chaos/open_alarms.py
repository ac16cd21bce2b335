"""Seeded messages that keep revising open alarms, and the audit of their revisions."""

from collections import defaultdict
from types import MappingProxyType

import limphome
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.open_alarms import open_alarms
from tests.support import e4
from tests.support.stores import wait_until

KEPT_FIELDS = ("revision", "revision_reason")
LINKS = ("7-8", "8-9", "9-10", "10-3")
# This life has no memory, so `decide` from the last position stands for a truck that survived until there.
LIFE = {"distribution": "exponential", "mean": 20_000, "unit": "km"}


class OpenAlarmTraffic:
    """Each `send` ends with another workshop out of service, so the kill that follows meets revisions."""

    SETTINGS = MappingProxyType({"replan_interval_s": 0.2})

    def __init__(self, service, random):
        self.service, self.random = service, random
        self.alarms_sent = 0
        self.updates = []
        self.versions = defaultdict(list)  # alarm id -> the alarms that are due an answer
        self.places = {}  # alarm id -> the truck's last time and location
        self.cleared = set()
        self.minutes = 0
        self.shut = "W2"
        self.site = limphome.load_site(e4.SITE)
        self.disagreeing = []

    def send(self, count):
        if not count:
            return
        # A revision that the last kill cost would be hidden by the next one, so look now.
        wait_until(self.service.planned, "the open alarms to be planned again")
        self.disagreeing += self._disagreeing(self._answers())
        self._swap_workshops()
        for _ in range(count):
            self._send_alarm()
            name, twist = self.random.choice(list(self.versions)), self.random.random()
            if name in self.cleared:
                continue
            if twist < 0.5:
                self._move(name)
            elif twist < 0.7:
                self._write_alarm(self.versions[name][-1] | self.places[name] | {"time": self._later()})
            elif twist < 0.8:
                self.service.write("alarms", self.versions[name][-1])
            elif twist < 0.85:
                self.cleared.add(name)
                self.service.write("state", e4.of_truck("cleared", self.minutes + 0.01, name))
        self.service.wait_settled()
        self._swap_workshops()

    def _swap_workshops(self):
        reopened, self.shut = self.shut, "W2" if self.shut == "W3" else "W3"
        for workshop, available in ((self.shut, False), (reopened, True)):
            self.updates.append(e4.update(workshop_id=workshop, available=available, time=self._later()))
        self.service.write("state", *self.updates[-2:])

    def _later(self):
        self.minutes += 0.02
        return e4.at_minute(self.minutes)

    def _send_alarm(self):
        self.alarms_sent += 1
        name, location = f"open-{self.alarms_sent}", {"link_id": self.random.choice(LINKS), "offset_km": 1}
        self._write_alarm(
            e4.case(
                1, alarm_id=name, vehicle_id=name, time=self._later(), location=location, remaining_life=LIFE
            )
        )

    def _write_alarm(self, alarm):
        self.versions[alarm["alarm_id"]].append(alarm)
        self.places[alarm["alarm_id"]] = {"time": alarm["time"], "location": alarm["location"]}
        self.service.write("alarms", alarm)

    def _move(self, name):
        location = self.places[name]["location"]
        location = location | {"offset_km": min(location["offset_km"] + 3, 28)}
        self.places[name] = {"time": self._later(), "location": location}
        self.service.write("state", e4.of_truck("position", self.minutes, name, location=location))

    def audit(self):
        """Each kind of fault with the ids that show it."""
        answers, faults = self._answers(), defaultdict(list)
        for name, versions in self.versions.items():
            if [each["revision"] for each in answers[name]] != list(range(1, len(answers[name]) + 1)):
                faults["a revision skipped or doubled"].append(name)
            if sum(each["revision_reason"] is None for each in answers[name]) != len(versions):
                faults["an alarm lost or doubled"].append(name)
        listed = open_alarms(Store(Settings(redis_url=self.service.store.url)))
        return faults | {
            "disagrees with the state": self.disagreeing + self._disagreeing(answers),
            "wrongly open or closed": list(listed.keys() ^ (self.versions.keys() - self.cleared)),
            "dead letters": self.service.dead_letters(),
            "working keys left": self.service.working_keys(),
        }

    def _answers(self):
        answers = defaultdict(list)
        for answer in self.service.read("recommendations"):
            answers[answer["alarm_id"]].append(
                {name: answer[name] for name in KEPT_FIELDS} | {"pick": answer["decisions"][0]}
            )
        return answers

    def _disagreeing(self, answers):
        def final(name):
            alarm = self.versions[name][-1] | self.places[name]
            return limphome.decide(self.site, alarm, self.updates[-2:], all_decisions=True)

        still_open = (self.versions.keys() - self.cleared) & answers.keys()
        return [name for name in still_open if not _agrees(answers[name][-1]["pick"], final(name))]


def _agrees(pick, final):
    """It is still possible, and within the margin of the best: 25 at these prices, or 5%."""
    least = final.decision(final.recommended).cost
    return any(
        (each.strategy, each.workshop_id, each.first_route.nodes)
        == (pick["strategy"], pick["workshop_id"], pick["first_route"]["nodes"])
        and each.cost - least <= max(25, 0.05 * each.cost) + 0.02
        for each in final.decisions
    )
