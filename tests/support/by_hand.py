"""The service's scripts on a real store, with no process: the test takes each step itself."""

import json

from limphome.pipeline.ingress.affected import AffectedAlarmSearch
from limphome.pipeline.ingress.intake import admit_alarms, apply_updates
from limphome.pipeline.store.keys import GROUP
from limphome.pipeline.store.open_alarms import revisions
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.store.snapshots import Snapshots
from limphome.pipeline.store.streams import append, entries_of
from limphome.pipeline.worker.ledger import Ledger
from limphome.pipeline.worker.work import Worker


class Bench:
    """An ingress and a worker whose every step is taken by hand."""

    def __init__(self, store):
        self.store, self.redis, self.keys, self.sites = store, store.redis, store.keys, Sites(store)
        self.ledger = Ledger(store, "w")

    def _read(self, stream, messages):
        append(self.store, [(stream, json.dumps(message)) for message in messages])
        return entries_of(stream, self.redis.xreadgroup(GROUP, "a", {stream: ">"})[0][1])

    def admit(self, *alarms):
        admit_alarms(self.store, self.sites.current(), self._read(self.keys.alarms, alarms))

    def admit_with_id(self, entry_id, alarm):
        self.redis.xadd(self.keys.alarms, {"data": json.dumps(alarm)}, entry_id)
        self.admit()

    def update(self, *updates):
        apply_updates(self.store, self.sites.current(), self._read(self.keys.state, updates))

    def find_affected(self):
        AffectedAlarmSearch(self.store, self.sites).check_next_page()

    def take(self):
        """Settlements that are computed, and not yet stored."""
        site = self.sites.current()
        taken = self.ledger.take(site.version, 32)._replace(may_split=False)
        state, worker = Snapshots(self.store).at(taken.state_version), Worker(self.store, self.sites, None)
        return [worker._answer(job, site, state, taken) for job in taken.jobs]

    def work(self):
        self.find_affected()
        while settlements := self.take():
            self.ledger.settle(settlements)
            self.find_affected()

    def due(self):
        """The seconds until each is due, to the nearest ten."""
        self.find_affected()
        due = self.redis.zrange(self.keys.due, 0, -1, withscores=True)
        return {name.decode(): max(0, round(ms / 1000 - self.redis.time()[0], -1)) for name, ms in due}

    def advised(self, alarm_id="case-1"):
        answers = map(json.loads, revisions(self.store, alarm_id))
        return [(each["revision"], each["decisions"][0]["workshop_id"]) for each in answers]

    def answers(self, alarm_id):
        return [json.loads(each) for each in revisions(self.store, alarm_id)]

    def play(self, *messages):
        """Each alarm or update in turn, with all the work that it causes."""
        for message in messages:
            (self.update if "type" in message else self.admit)(message)
            self.work()

    def letters(self):
        return [json.loads(fields[b"data"]) for _, fields in self.redis.xrange(self.keys.dead_letters)]
