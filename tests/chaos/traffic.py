"""Seeded messages for a chaos run, and the audit of what came out."""

import json
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from types import MappingProxyType

import limphome
from tests.support import e4
from tests.support.services import comparable

FIRST_UPDATE = datetime.fromisoformat("2026-03-10T09:30:00+01:00")
UPDATE_STEP = timedelta(milliseconds=100)
REVISED_TIME = "2026-03-10T10:05:00+01:00"
TOUR_SHARE = 0.1
LARGE_BATCH = 100
ALL_COMPARED_UP_TO = 10_000  # answers. Of the later ones, every tenth is compared with decide's
TRIM_MARGIN_MS = 30_000
SLOTS = [
    ("link_id", "10-3", "flow", 2500),
    ("link_id", "9-10", "flow", 2500),
    ("workshop_id", "W3", "wait_h", 2),
    ("workshop_id", "W2", "wait_h", 2),
    ("workshop_id", "W4", "repair_h", 3),
]


class Traffic:
    """Writes alarms and tours among updates, repeats, later versions and bad alarms. It notes what is due."""

    SETTINGS = MappingProxyType({})

    def __init__(self, service, random):
        self.service, self.random = service, random
        self.alarms_sent = 0
        self.updates = {}  # by time, which names each
        self.latest = {}  # slot -> time of its last update
        self.answers_due = {}  # (alarm id, 1 or 2) -> the alarm, and `latest` when it was written
        self.dead_letters_due = set()
        self.site = limphome.load_site(e4.SITE)
        self.read_up_to = "0"
        self.seen = Counter()
        self.last_revisions = Counter()
        self.faults = defaultdict(list)

    def send(self, count):
        if count > LARGE_BATCH:
            self._read_answers()
            self._trim_what_was_read()
        for _ in range(count):
            if self.random.random() < 0.1:
                self._send_update()
            self._send_alarm()

    def _send_update(self):
        key, name, field, most = self.random.choice(SLOTS)
        time = FIRST_UPDATE + len(self.updates) * UPDATE_STEP
        value = round(self.random.uniform(0.1, most), 3)
        self.updates[time] = e4.update(**{key: name, field: value}, time=time.isoformat())
        self.service.write("state", self.updates[time])
        self.latest = self.latest | {(name, field): time}

    def _send_alarm(self):
        self.alarms_sent += 1
        alarm = e4.sweep_alarm(self.random.randint(1, 52)) | {"alarm_id": f"chaos-{self.alarms_sent}"}
        alarm["remaining_life"]["std"] = self.random.uniform(40, 100)
        if self.random.random() < TOUR_SHARE:
            alarm["mission"] = e4.tour()["mission"]
        twist = self.random.random()
        if twist < 0.04:
            # The ingress refuses the first kind, and a worker the second.
            fault = {"time": "soon"} if twist < 0.02 else {"location": {"link_id": "none", "offset_km": 0}}
            self.dead_letters_due.update(self.service.write("alarms", alarm | fault))
            return
        self.service.write("alarms", alarm)
        self.answers_due[alarm["alarm_id"], 1] = alarm, self.latest
        if twist < 0.07:
            self.service.write("alarms", alarm)
        elif twist < 0.10:
            revised = alarm | {"time": REVISED_TIME}
            self.service.write("alarms", revised, alarm)
            self.answers_due[alarm["alarm_id"], 2] = revised, self.latest

    def audit(self):
        """Each kind of fault with the ids that show it. All are empty if the guarantee held."""
        self._read_answers()
        seen = self.seen + Counter(letter["entry_id"] for letter in self.service.read("dead-letters"))
        due = self.answers_due.keys() | self.dead_letters_due
        return self.faults | {
            "lost": list(due - seen.keys()),
            "doubled": [name for name, times in seen.items() if times > 1],
            "unexpected": list(seen.keys() - due),
            "working keys left": self.service.working_keys(),
        }

    def _read_answers(self):
        stream = self.service.key("recommendations")
        while page := self.service.redis.xrange(stream, f"({self.read_up_to}", count=200):
            for _, fields in page:
                self._check(json.loads(fields[b"data"]))
            self.read_up_to = page[-1][0].decode()

    def _trim_what_was_read(self):
        """A store that kept every answer would spend the run reading its file after each kill."""
        redis, alarms = self.service.redis, self.service.key("alarms")
        groups = redis.xinfo_groups(alarms) if redis.exists(alarms) else []
        if groups:
            # A repeat that is still to be settled needs the answer that it repeats.
            oldest_id = redis.xpending(alarms, "limphome")["min"] or groups[0]["last-delivered-id"]
            keep_from_ms = min(int(each.partition("-")[0]) for each in (oldest_id.decode(), self.read_up_to))
            stream = self.service.key("recommendations")
            redis.xtrim(stream, minid=max(keep_from_ms - TRIM_MARGIN_MS, 0), approximate=False)

    def _check(self, answer):
        alarm_id = answer["alarm_id"]
        if answer["revision"] != self.last_revisions[alarm_id] + 1:
            self.faults["a revision skipped or doubled"].append(alarm_id)
        self.last_revisions[alarm_id] = answer["revision"]
        if answer["revision_reason"]:
            return
        name = alarm_id, 2 if answer["alarm_time"] == REVISED_TIME else 1
        self.seen[name] += 1
        if name not in self.answers_due:
            return
        alarm, written_before = self.answers_due[name]
        # Updates written after the alarm may apply too, so the answer says which it used.
        used = {(u["id"], u["field"]): datetime.fromisoformat(u["time"]) for u in answer["inputs"]["updates"]}
        if any(slot not in used or used[slot] < time for slot, time in written_before.items()):
            self.faults["missed an earlier update"].append(name)
        if len(self.seen) <= ALL_COMPARED_UP_TO or len(self.seen) % 10 == 0:
            expected = limphome.decide(self.site, alarm, [self.updates[time] for time in used.values()])
            if comparable(answer) != comparable(expected) | {"revision": answer["revision"]}:
                self.faults["differs from decide"].append(name)
