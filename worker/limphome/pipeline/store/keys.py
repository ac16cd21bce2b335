"""Every Redis key. All start with `<prefix>:`, and the Lua scripts see the same names as `K`.

Public streams, whose entries hold JSON in the field `data`. They are trimmed by age.
    alarms            in. An entry stays pending in the group `limphome` until it is settled
    state             in. The same group
    recommendations   out
    dead-letters      out

Kept for good, and bounded by the size of the site.
    meta              hash: the store's format, and the times that the scripts keep
    counters          hash: totals for the metrics
    site              string: the current site's version
    site:<version>    string: a compiled site. It expires once another replaces it
    readings          hash: slot -> the winning traffic or workshop reading
    changes           stream, capped: slot, old and new reading. An entry's id is a version of `readings`
    cursors           hash: polled feed -> where its next page starts

Expiring after the retention.
    alarm:<id>        hash: the last answer to an alarm id: time_s, digest, revision, entry
    earlier:<id>      list, capped: the entries of the answers before that one
    vehicle:<id>      hash: slot -> that vehicle's winning reading

Open alarms. Each leaves all of these when it closes. A tick counts the changes that may touch them.
    open              hash: alarm id -> the entry of its latest answer
    closing           sorted set: the same alarms, by the time at which their age closes them
    open:<vehicle>    sorted set, expiring: that vehicle's open alarms, by their own time
    watch:<id>        hash, expiring: vehicle_id, payload, entry_id, memory, interest, stamp (the last job),
                      planned_at, withdrawn
    watched           sorted set: those that are still planned, by the tick that they have been compared with
    due               sorted set: those to plan again, by when
    touched:<urgency> sorted set, expiring: links and workshops, by the tick of their last change

Expiring a week after the vehicle's last word on its faults.
    faults:<id>       string: what feeds have said of that vehicle's faults, and its open alarm

Working keys, which go when the work is done. A job's id is its entry's id in `alarms`, or
`again-…` if it plans an open alarm again.
    job:<job>         hash: alarm_id, vehicle_id, payload, rank, holder, alone, attempts, run, context, again
    scores:<job>      hash: part -> scores, while a job is split over several tasks
    line:<id>         list: the jobs of one alarm id, in the stream's order. Only the first may run
    ready             sorted set: jobs that wait for a worker, by rank
    leases            sorted set: jobs that are running, by the time at which they count as lost
    workers           sorted set: worker processes, by the time at which they count as dead
    ingresses         sorted set: the same for ingresses
    webhooks          sorted set: the entries of the two outbound streams that are pending in their
                      group `limphome-webhook`, by the time of their next attempt
    celery:*          Celery's queues `answer` and `evaluate`, and their bindings
"""

from typing import NamedTuple, Self

STORE_FORMAT = 1
GROUP = "limphome"
WEBHOOK_GROUP = "limphome-webhook"
ANSWER_QUEUE, EVALUATE_QUEUE = "answer", "evaluate"
LATENCY_BUCKETS_S = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)


class Keys(NamedTuple):
    """A name that ends in `_` is the start of a family of keys."""

    alarms: str
    state: str
    recommendations: str
    dead_letters: str
    meta: str
    counters: str
    site: str
    site_: str
    readings: str
    changes: str
    alarm_: str
    earlier_: str
    vehicle_: str
    open: str
    closing: str
    open_: str
    watch_: str
    watched: str
    due: str
    touched_: str
    faults_: str
    cursors: str
    job_: str
    scores_: str
    line_: str
    ready: str
    leases: str
    workers: str
    ingresses: str
    webhooks: str
    celery_: str

    @classmethod
    def under(cls, prefix: str) -> Self:
        names = (f"{name[:-1]}:" if name.endswith("_") else name.replace("_", "-") for name in cls._fields)
        return cls(*(f"{prefix}:{name}" for name in names))
