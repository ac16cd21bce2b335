"""Every Prometheus metric. The figures live in the store, so each ingress reports the whole service's."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from limphome.pipeline.observe.feed_status import FeedStatus
from limphome.pipeline.observe.status import Status
from limphome.pipeline.store.keys import LATENCY_BUCKETS_S

# Each is `limphome_<name>`. A gauge is the field of that name in `Status`.
GAUGES = {
    "alarms_waiting": "Alarms in the stream that no ingress has read.",
    "alarms_in_flight": "Alarms that have been read and have no answer or dead letter yet.",
    "oldest_alarm_age_seconds": "Age of the oldest alarm that has no answer or dead letter yet.",
    "alarms_open": "Answered alarms that are neither cleared nor too old.",
    "replans_waiting": "Open alarms that are due to be planned again, and wait for a worker.",
    "updates_waiting": "Updates that have not been applied.",
    "state_age_seconds": "Time since an update was last applied.",
    "state_readings": "Traffic and workshop readings in the cache.",
    "worker_processes": "Worker processes that are running.",
    "ingresses": "Ingresses that are running.",
    "dead_letters_kept": "Dead letters that have been neither replayed nor trimmed.",
    "webhooks_waiting": "Messages that the webhook has not yet delivered.",
}
# Each has the label `feed`. The second is the field in `FeedStatus`.
FEED_GAUGES = {
    "feed_age_seconds": ("Time since a traffic feed last answered.", "age_seconds"),
    "feed_silent": ("Whether a traffic feed has had nothing new for too long.", "is_silent"),
    "feed_measurement_age_seconds": ("Age of a feed's newest measurement.", "measurement_age_seconds"),
    "feed_matched_ratio": ("Share of a feed's places in the site's area that matched.", "matched_share"),
}
FEED_PLACES = ("feed_places", "A feed's detectors and events, by whether they matched, or why not.")
# The scripts count these in the hash `counters`.
COUNTERS = {
    "choices": "Choices that were taken.",
    "recommendations": "Recommendations published.",
    "repeats_dropped": "Alarms dropped as repeats of an answered one.",
    "updates": "Updates applied.",
    "reruns": "Alarms run again because their worker did not finish or renew them in time.",
    "replans": "Times that an open alarm was planned again.",
    "revisions": "Recommendations published after an open alarm was planned again.",
    "alarms_closed": "Open alarms that were closed.",
    "webhooks_delivered": "Messages that the webhook's receiver accepted.",
    "webhook_failures": "Posts to the webhook's receiver that failed.",
    "webhooks_expired": "Messages that expired before the webhook could deliver them.",
}
DEAD_LETTERS = ("dead_letters", "Dead letters published.")
LATENCY = ("answer_seconds", "Time from an alarm's arrival in the stream to its recommendation.")
STORE_UP = ("store_up", "Whether this process can reach the store.")


def service_metrics(status: Status) -> Iterator[Metric]:
    totals = status.totals
    for name, text in GAUGES.items():
        if (value := getattr(status, name)) is not None:
            yield GaugeMetricFamily(f"limphome_{name}", text, value)
    for name, text in COUNTERS.items():
        yield CounterMetricFamily(f"limphome_{name}", text, totals.get(name, 0))
    yield from _feed_metrics(status.feeds)

    name, text = DEAD_LETTERS
    dead_letters = CounterMetricFamily(f"limphome_{name}", text, labels=["reason"])
    for counter, value in totals.items():
        family, _, reason = counter.partition(":")
        if family == name:
            dead_letters.add_metric([reason], value)
    yield dead_letters

    name, text = LATENCY
    bounds = [*map(str, LATENCY_BUCKETS_S), "+Inf"]
    counts = accumulate(totals.get(f"latency:{bound}", 0) for bound in bounds)
    buckets = list(zip(bounds, counts, strict=True))
    yield HistogramMetricFamily(f"limphome_{name}", text, buckets, totals.get("latency:ms", 0) / 1000)


def _feed_metrics(feeds: list[FeedStatus]) -> Iterator[Metric]:
    for name, (text, field) in FEED_GAUGES.items():
        gauge = GaugeMetricFamily(f"limphome_{name}", text, labels=["feed"])
        for feed in feeds:
            if (value := getattr(feed, field)) is not None:
                gauge.add_metric([feed.name], value)
        yield gauge

    name, text = FEED_PLACES
    places = GaugeMetricFamily(f"limphome_{name}", text, labels=["feed", "kind", "result"])
    for feed in feeds:
        for kind, counts in (("detector", feed.detectors), ("event", feed.events)):
            results = {"matched": counts.matched, "off_the_map": counts.off_the_map} | counts.unmatched
            for result, count in results.items():
                places.add_metric([feed.name, kind, result], count)
    yield places


def store_up_metric(up: bool) -> Metric:
    name, text = STORE_UP
    return GaugeMetricFamily(f"limphome_{name}", text, up)
