"""Kill workers, ingresses and the store while alarms flow, and start each again."""

import itertools
import time
from collections import Counter
from contextlib import suppress
from random import Random

import psutil

from tests.chaos.traffic import Traffic
from tests.support import e4
from tests.support.services import loaded_service
from tests.support.stores import wait_until

VICTIMS = ("store", "worker", "ingress", "pool processes")
# The moment of a kill: just after a publish, anywhere in a backlog, or while one alarm is split over tasks.
MOMENTS = ("publish", "backlog", "split")
PATIENCE_S = 60


class Storm:
    def __init__(self, service, seed, traffic):
        self.service = service
        self.random = Random(seed)
        self.traffic = traffic(service, Random(seed))
        self.workers = [service.start_worker(), service.start_worker()]
        self.ingresses = [service.start("ingress"), service.start("ingress")]
        self.kills = Counter()

    def blow(self, alarms, kills):
        # Four victims and three moments, so twelve rounds hold each pair once.
        rounds = list(itertools.islice(zip(itertools.cycle(VICTIMS), itertools.cycle(MOMENTS)), kills))
        self.random.shuffle(rounds)
        self.service.wait_for_workers(2)
        for number, (victim, moment) in enumerate(rounds, 1):
            self._round(victim, moment, alarms * number // kills - self.traffic.alarms_sent)
            self._restart_the_dead()
        self._wait_while_it_moves(self.service.planned)
        self._wait_while_it_moves(lambda: not self.service.working_keys())

    def _round(self, victim, moment, alarms):
        last_few = min(alarms, 1 if moment == "split" else 40)
        self.traffic.send(alarms - last_few)
        if moment == "split":
            self._wait_while_it_moves(self._idle)
        self.traffic.send(last_few)
        if moment == "split":
            time.sleep(self.random.uniform(0.002, 0.02))
        else:
            self._freeze_after_a_publish()
        if moment == "backlog":
            self.service.redis.client_unpause()
            time.sleep(self.random.uniform(0, 0.1))
            self._freeze_with_work_in_hand()
        self._kill(victim)
        self.service.redis.client_unpause()

    def _freeze_after_a_publish(self):
        """The store runs the pause as the read returns, and so before the publisher's next command."""
        commands = self.service.redis.pipeline(transaction=False)
        commands.xread({self.service.key("recommendations"): "$"}, block=4000)
        commands.client_pause(2000, all=False)
        commands.execute()

    def _freeze_with_work_in_hand(self):
        def is_frozen():
            self.service.redis.client_pause(2000, all=False)
            if self._busy_workers():
                return True
            self.service.redis.client_unpause()
            return False

        with suppress(AssertionError):  # the backlog may be gone
            wait_until(is_frozen, "a worker to hold a job", timeout_s=2, pause_s=0.005)

    def _busy_workers(self):
        redis, key = self.service.redis, self.service.key
        holders = [
            redis.hget(key(f"job:{job.decode()}"), "holder") for job in redis.zrange(key("leases"), 0, -1)
        ]
        pids = {int(holder.split(b":")[-2]) for holder in holders if holder}
        return [worker for worker in self.workers if any(child.pid in pids for child in worker.children())]

    def _kill(self, victim):
        if victim == "store":
            self.service.store.kill()
            self.service.store.start()
        elif victim == "pool processes":
            for process in (child for worker in self.workers for child in worker.children()):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        elif victim == "worker":
            self.random.choice(self._busy_workers() or self.workers).kill()
        else:
            self.random.choice(self.ingresses).kill()
        self.kills[victim] += 1

    def _restart_the_dead(self):
        for process in self.workers + self.ingresses:
            if not process.running:
                process.start()

    def _idle(self):
        redis, key = self.service.redis, self.service.key
        has_work = redis.exists(key("ready")) or redis.zcount(key("due"), 0, time.time() * 1000)
        return not has_work and not redis.xinfo_groups(key("alarms"))[0]["lag"]

    def _wait_while_it_moves(self, done):
        """Giving up is no error here: the audit then names what is missing."""

        def work_done():
            self._restart_the_dead()
            counts = self.service.redis.hmget(self.service.key("counters"), "recommendations", "replans")
            return sum(int(count or 0) for count in counts)

        with suppress(AssertionError):
            while not done():
                before = work_done()
                wait_until(lambda before=before: done() or work_done() > before, "progress", PATIENCE_S)


def run_storm(folder, seed, alarms, kills, traffic=Traffic, **settings):
    """Returns the faults that the audit found, and figures about the run."""
    site = traffic.site_in(folder) if hasattr(traffic, "site_in") else e4.SITE
    with loaded_service(folder, site, **traffic.SETTINGS, **settings) as service:
        storm = Storm(service, seed, traffic)
        storm.blow(alarms, kills)
        faults = {kind: names for kind, names in storm.traffic.audit().items() if names}
        figures = {
            "alarms": storm.traffic.alarms_sent,
            "updates": len(storm.traffic.updates),
            "kills": dict(storm.kills),
            "recommendations": int(service.redis.hget(service.key("counters"), "recommendations") or 0),
            "revisions": int(service.redis.hget(service.key("counters"), "revisions") or 0),
            "planned again": int(service.redis.hget(service.key("counters"), "replans") or 0),
            "dead letters": service.redis.xlen(service.key("dead-letters")),
            "run again": int(service.redis.hget(service.key("counters"), "reruns") or 0),
        }
        if hasattr(storm.traffic, "figures"):
            figures |= storm.traffic.figures()
    return faults, figures
