"""Every Redis key. All start with `<prefix>:`, and the Lua scripts see the same names as `KEY`.

Public streams, whose entries hold JSON in the field `data`. They are trimmed by age.
    alarms            in. An entry stays pending in the group `limphome` until it is settled
    state             in. The same group
    recommendations   out
    dead-letters      out

Kept for good, and bounded by the size of the site and the fleet.
    meta              hash: the store's format, and the times that the scripts keep
    counters          hash: totals for the metrics
    site              string: the current site's version
    site:<version>    string: which pieces a site has, or in format 1 the whole site. It expires once another
                      replaces it
    site-piece:<sha1> string: some megabytes of a compiled site. It expires unless the current site has it
    site-pieces       set: the pieces of the current site
    readings          hash: slot -> its latest reading of a road, a workshop, a booking or a reservation.
                      Up to three more, whose dates lie far from it, are under `2 <slot>` and so on
    marked            hash: the slot of a flow or speed by place -> its value at its last marked change
    feeds             hash: a traffic feed's name -> its header, which names its parts
    feed:<name>       hash: cursor, report, versions, and `part <name>` for each part of the last few versions
    changes           stream, capped: `old` and `new` readings, one a line, or with `feed` its old and new
                      header. An entry's id is a version of `readings` and `feeds`
    size:<vehicle>    hash: the readings of that vehicle's size
    cursors           hash: polled feed -> where its next page starts
    booked            hash: `workshop <id>` or `spare <id>` -> the number of the last change to its bookings
    tokens            hash: the hash of a named token -> its name and role

Trimmed by ages of their own.
    history           stream: one entry for each alarm that has closed: alarm_id, vehicle_id, events
    outcomes          stream: how far each alarm's truck got, and how it ended: format, alarm_id,
                      vehicle_id, data. It holds no positions

Expiring after the retention.
    alarm:<id>        hash: the last answer to an alarm id: time_s, digest, revision, entry, vehicle_id,
                      arrived_s, earlier, closed
    earlier:<id>      list, capped: the entries of the answers before that one
    letters:<id>      list, capped: the entries of that alarm id's dead letters
    vehicle:<id>      hash: that vehicle's readings, laid out as in `readings`
    ends:<vehicle>    sorted set, capped: its `breakdown` and `cleared` updates by time, each with the
                      position before it

Red stop lamps, until they go out.
    lamps:<vehicle>   hash, expiring: a red alarm's time and id -> its reading
    lamps             sorted set: those vehicles, by the time at which their lamps go out by age

Open alarms. Each leaves all of these when it closes. Every change that may affect them gets a number.
    open              hash: alarm id -> the entry of its latest answer
    closing           sorted set: the same alarms, by the time at which their age closes them
    open:<vehicle>    sorted set, expiring: that vehicle's open alarms, by their own time
    watch:<id>        hash, expiring: vehicle_id, payload, entry_id, memory, interest, stamp, planned_at,
                      withdrawn, offers, exposure, outcome_entry, outcome_digest
    events:<id>       list, capped and expiring: what has been advised and chosen, until it joins `history`
    withdrawn         hash: those whose advice no longer holds -> the entry of the dead letter that says so
    watched           sorted set: those that are still planned, by the last change they were checked against
    due               sorted set: those to plan again, by when
    touched:<urgency> sorted set, capped: links, places and workshops, by the number of their last change
    touched-links     sorted set, capped: the links that a feed's round has changed, by that number

Expiring a week after the vehicle's last report of its faults.
    faults:<id>       string: what feeds have said of that vehicle's faults, and its open alarm

Expiring after an hour.
    refused:<digest>  string: a vendor's record like this one has become a dead letter

Working keys, which go when the work is done. A job's id is its entry's id in `alarms`, or
`again-…` if it plans an open alarm again, or `update-` and the entry id of a `choice` or `close` in `state`,
or `last-…` if it records the outcome of an alarm that has closed.
    job:<job>         hash: alarm_id, vehicle_id, payload, rank, holder, alone, attempts, run, context, again,
                      not_red_at_s, published, published_letter, update, sender. A last look has closed_by,
                      vehicle, and its watch's fields
    scores:<job>      hash: part -> scores, while a job is split over several tasks
    line:<id>         list: the jobs of one alarm id, in the stream's order. Only the first may run
    ready             sorted set: jobs that wait for a worker, by rank
    leases            sorted set: jobs that are running, by the time at which they count as lost
    workers           sorted set: worker processes, by the time at which they count as dead
    ingresses         sorted set: the same for ingresses
    webhooks          sorted set: the entries of the two outbound streams that are pending in their
                      group `limphome-webhook`, by the time of their next attempt
    trouble           string, expiring: what an ingress or worker is waiting for
    probe             never written: a try at it shows whether the store takes writes
    celery:*          Celery's queues `answer` and `evaluate`, and their bindings
"""

from enum import StrEnum
from typing import NamedTuple, Self

STORE_FORMAT = 2
GROUP = "limphome"
WEBHOOK_GROUP = "limphome-webhook"
ANSWER_QUEUE = "answer"
EVALUATE_QUEUE = "evaluate"
UPDATE_JOB_PREFIX = "update-"
LATENCY_BUCKETS_S = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)
EVERYTHING = "*"
"""The subject of a change that affects every open alarm."""
SUBJECTS_KEPT = 2000
"""Of each urgency. An alarm that has missed this many changes counts as affected."""

# The hash fields that format 1 stores under another name than the code uses. The scripts see them as `FIELD`.
STORED_FIELDS = {
    # in `meta`
    "last_seen_up": "pulse",
    "change_number": "tick",
    # in `watch:<id>`
    "watch_list": "interest",
    "last_job_id": "stamp",
    # in `job:<job>`
    "split_name": "run",
    "is_replan": "again",
}


# Of the keys that there is one of, by their names in `Keys`. A script checks them before it writes.
KEY_TYPES = {
    **dict.fromkeys(("alarms", "state", "recommendations", "dead_letters", "changes"), "stream"),
    **dict.fromkeys(("meta", "counters", "readings", "cursors", "open", "withdrawn"), "hash"),
    **dict.fromkeys(("marked", "feeds", "booked"), "hash"),
    **dict.fromkeys(("history", "outcomes"), "stream"),
    **dict.fromkeys(("closing", "watched", "due", "lamps", "ready", "leases"), "zset"),
    **dict.fromkeys(("workers", "ingresses", "webhooks", "changed_links"), "zset"),
    "site": "string",
    "site_pieces": "set",
}


class Urgency(StrEnum):
    """How soon a change makes the open alarms that it affects due."""

    URGENT = "urgent"  # at once
    THROTTLED = "paced"  # no sooner than LIMPHOME_REPLAN_INTERVAL_S after their last evaluation


class Keys(NamedTuple):
    """Append an id to a `…_prefix` to get a key. The defaults lack the service's prefix: use `under`."""

    alarms: str = "alarms"
    state: str = "state"
    recommendations: str = "recommendations"
    dead_letters: str = "dead-letters"
    meta: str = "meta"
    counters: str = "counters"
    site: str = "site"
    site_prefix: str = "site:"
    site_piece_prefix: str = "site-piece:"
    site_pieces: str = "site-pieces"
    readings: str = "readings"
    marked: str = "marked"
    feeds: str = "feeds"
    feed_prefix: str = "feed:"
    changes: str = "changes"
    alarm_prefix: str = "alarm:"
    earlier_prefix: str = "earlier:"
    letters_prefix: str = "letters:"
    vehicle_prefix: str = "vehicle:"
    size_prefix: str = "size:"
    lamps_prefix: str = "lamps:"
    lamps: str = "lamps"
    withdrawn: str = "withdrawn"
    open: str = "open"
    closing: str = "closing"
    open_prefix: str = "open:"
    watch_prefix: str = "watch:"
    watched: str = "watched"
    due: str = "due"
    changed_prefix: str = "touched:"
    changed_links: str = "touched-links"
    faults_prefix: str = "faults:"
    refused_prefix: str = "refused:"
    cursors: str = "cursors"
    booked: str = "booked"
    tokens: str = "tokens"
    history: str = "history"
    outcomes: str = "outcomes"
    end_reports_prefix: str = "ends:"
    events_prefix: str = "events:"
    job_prefix: str = "job:"
    scores_prefix: str = "scores:"
    job_queue_prefix: str = "line:"
    ready: str = "ready"
    leases: str = "leases"
    workers: str = "workers"
    ingresses: str = "ingresses"
    webhooks: str = "webhooks"
    trouble: str = "trouble"
    probe: str = "probe"
    celery_prefix: str = "celery:"

    @classmethod
    def under(cls, prefix: str) -> Self:
        return cls(**{field: f"{prefix}:{name}" for field, name in cls._field_defaults.items()})
