"""A traffic feed's rounds, taken by hand from a mock server into a real store."""

import json
import time

import numpy as np
import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.feeds.polling.client import Account, TryLaterError
from limphome.messages.road_place import RoadPlace
from limphome.pipeline.connect.traffic import matching
from limphome.pipeline.connect.traffic.source import TrafficSource
from limphome.pipeline.observe.metrics import service_metrics
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.observe.status import read_status
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.store.snapshots import Snapshots
from limphome.pipeline.store.streams import last_entry_id
from tests.support import e4
from tests.support import traffic_files as files
from tests.support.e4_places import path_on, point_on
from tests.support.mock_traffic import KEY, MockFiles, MockTrafikverket

# Case 1 drives 10-3, and none of its decisions takes the other carriageway.
ON_ROUTE, OFF_ROUTE = "10-3", "3-10"
IN_A_FIELD = RoadPlace(((58.9, 14.5),), 90)
IN_PARIS = RoadPlace(((48.85, 2.35),), 90)
DETECTORS = {"on": point_on(ON_ROUTE), "off": point_on(OFF_ROUTE), "field": IN_A_FIELD, "paris": IN_PARIS}
AT_ONCE, PACED = {"case-1": 0}, {"case-1": 30}


class Feed:
    """Its minutes begin five hours ago, and lie six minutes apart, so that none is smoothed with another."""

    def __init__(self, bench, server):
        self.bench, self.server = bench, server
        self.end_s = time.time() // 60 * 60 - 5 * 3600
        self.snapshots = Snapshots(bench.store)
        server.put(
            table=files.datex_site_table(DETECTORS), minute=self._minute(), events=files.datex_closures({})
        )
        self.restart()

    def restart(self):
        self.source = source_of(self.bench, "datex2", Account(url=self.server.urls))

    def _minute(self, after_s=360, **values):
        self.end_s += after_s
        return files.datex_minute(dict.fromkeys(DETECTORS, (900, 80)) | values, end_s=self.end_s)

    def measure(self, after_s=360, **values):
        return self.round(minute=self._minute(after_s, **values))

    def close(self, *link_ids, **times):
        return self.round(events=files.datex_closures({each: path_on(each) for each in link_ids}, **times))

    def round(self, **new_files):
        self.server.put(**new_files)
        assert self.source.take() is False
        return self.state()

    def version(self):
        return last_entry_id(self.bench.store, self.bench.keys.changes)

    def state(self):
        (feed,) = self.snapshots.at(self.version()).feeds
        return feed


def source_of(bench, format_name, account):
    return TrafficSource(bench.store, format_name, "test", account, Monitor(bench.store, whole_service=False))


def values_of(state, detector_id="on"):
    _, flow_vph, speed_kmh = state.measurements[state.detectors.ids.index(detector_id)].tolist()
    return tuple(None if np.isnan(each) else each for each in (flow_vph, speed_kmh))


def event_ids(state):
    return [event.id for event in state.events.events]


@pytest.fixture
def feed(bench):
    with MockFiles() as server:
        feed = Feed(bench, server)
        feed.round()
        yield feed


@pytest.fixture
def due(bench, feed):
    """With case 1 open and just planned again. It gives what is due, and then does that work."""
    bench.play(e4.case(1), e4.update(workshop_id="W1", wait_h=0.1))

    def take_due():
        due = bench.due()
        bench.redis.zadd(bench.keys.due, {"case-1": 0}, xx=True)
        bench.work()
        return due

    return take_due


def cli(bench, *arguments):
    environment = {"LIMPHOME_REDIS_URL": bench.store.settings.redis_url.get_secret_value()}
    return CliRunner(env=environment).invoke(main, arguments)


def test_a_round_is_one_change_with_the_matched_detectors_and_the_events_near_the_map(bench, feed):
    changes = bench.redis.xlen(bench.keys.changes)
    feed.server.put(events=files.datex_closures({"a": path_on("8-9"), "b": IN_A_FIELD, "c": IN_PARIS}))
    state = feed.measure(on=(1200, 40))
    site = bench.sites.current()
    assert bench.redis.xlen(bench.keys.changes) == changes + 1
    assert (state.name, state.detectors.ids, event_ids(state)) == ("datex2:test", ("off", "on"), ["a", "b"])
    assert values_of(state) == (1200, 40)
    assert site.link_id(state.detectors.found.at(1)[0]) == ON_ROUTE
    assert [list(map(site.link_id, state.events.found.at(each))) for each in (0, 1)] == [["8-9"], []]


def test_a_worker_keeps_each_object_for_as_long_as_it_is_unchanged(bench, feed):
    bench.update(e4.update(link_id="8-9", flow=5))
    readings = feed.snapshots.at(feed.version()).readings
    first, quiet, measured, closed = feed.state(), feed.round(), feed.measure(), feed.close("8-9")
    assert quiet.heard_s > first.heard_s
    assert (quiet.measurements is first.measurements, quiet.events is first.events) == (True, True)
    assert (measured.measurements is quiet.measurements, measured.events is first.events) == (False, True)
    assert (closed.measurements is measured.measurements, closed.events is first.events) == (True, False)
    assert closed.detectors is first.detectors
    assert feed.snapshots.at(feed.version()).readings is readings


def test_a_task_gets_the_feed_of_its_own_version_or_none(bench, feed):
    flow_by_version = {}
    for flow in range(100, 900, 100):
        feed.measure(on=(flow, 80))
        flow_by_version[feed.version()] = flow
    versions = list(flow_by_version)
    snapshots = Snapshots(bench.store)
    for version in (versions[-3], versions[-1], versions[-4], versions[-2]):
        assert values_of(snapshots.at(version).feeds[0])[0] == flow_by_version[version]
    assert snapshots.at(versions[0]) is None
    parts = [field for field in bench.redis.hkeys("limphome:feed:datex2:test") if field.startswith(b"part")]
    assert len(parts) == 4 + 2


def test_only_new_places_are_matched_and_only_new_parts_are_sent(bench, feed, monkeypatch):
    matched, sent = [], []
    match_places, script = matching.match_places, bench.store.script

    def noting_places(site, places):
        matched.extend(places)
        return match_places(site, places)

    def noting_parts(script_name, /, **arguments):
        sent.append((len(arguments["parts"]), arguments["cursor"] is not None))
        return script(script_name, **arguments)

    monkeypatch.setattr(matching, "match_places", noting_places)
    monkeypatch.setattr(bench.store, "script", noting_parts)
    feed.round(), feed.measure(), feed.close("8-9"), feed.close("8-9", "7-8")
    assert [place.points for place in matched] == [path_on("8-9").points, path_on("7-8").points]
    assert sent == [(0, False), (1, False), (1, True), (1, True)]


def test_flows_are_smoothed_and_speeds_ignore_a_wobble_but_not_a_drift(feed):
    assert [values_of(feed.measure(on=(900, kmh)))[1] for kmh in (86, 75, 73, 70, 2)] == [80, 80, 80, 70, 5]
    feed.measure(on=(600, 80))
    assert values_of(feed.measure(after_s=60, on=(1200, 80))) == (900, 80)


@pytest.mark.parametrize("after_s", [6 * 3600, -3600], ids=["from the future", "older than the last"])
def test_a_value_with_a_wrong_date_changes_nothing(feed, after_s):
    before = feed.state().measurements
    assert feed.measure(after_s=after_s, on=(100, 10)).measurements is before
    assert values_of(feed.measure(after_s=360 - after_s, on=(300, 30))) == (300, 30)


def test_a_detector_on_one_lane_of_two_gives_its_speed_and_no_flow(bench, feed):
    feed.server.put(table=files.datex_site_table({"on": point_on(ON_ROUTE), "off": point_on("2-7")}, lanes=1))
    feed.restart()
    state = feed.measure()
    assert (values_of(state, "on"), values_of(state, "off")) == ((None, 80), (900, 80))
    assert read_status(bench.store).feeds[0].skipped["flow of only some lanes"] == 1


def test_a_failed_round_and_a_restart_end_nothing(feed):
    before = feed.close("8-9")
    for _ in range(2):
        feed.server.script = [503]
        with pytest.raises(TryLaterError):
            feed.source.take()
        feed.source.between_rounds()
        assert feed.state() is before
        feed.restart()
    feed.server.requests.clear()
    after = feed.round()
    assert {each.path: each.status for each in feed.server.requests} == {
        "/table": 304,
        "/events": 304,
        "/minute": 200,
    }
    assert (after.events is before.events, after.measurements is before.measurements) == (True, True)
    assert event_ids(feed.close()) == []


def test_a_new_map_is_matched_with_no_word_from_the_feed(bench, feed, tmp_path):
    before = feed.close("8-9")
    header, *rows = (e4.SITE / "link.csv").read_text().splitlines()
    site = limphome.load_site(e4.copy_site(tmp_path, link="\n".join([header, *reversed(rows)])))
    publish_site(bench.store, site)
    feed.restart()
    feed.server.requests.clear()
    feed.source.between_rounds()
    state = feed.state()
    assert (feed.server.requests, state.heard_s, values_of(state)) == ([], before.heard_s, (900, 80))
    assert tuple(state.events.found.links) == site.find_links("8-9") != tuple(before.events.found.links)


def test_only_a_marked_change_on_its_own_roads_makes_an_alarm_due(feed, due):
    for values, expected in [
        ({"off": (100, 10)}, {}),
        ({"on": (1000, 85)}, {}),
        ({"on": (1100, 85)}, PACED),  # 22% above the flow that it was last planned with
        ({"on": (1100, 105)}, PACED),
        ({"on": (1100, 130)}, {}),  # both are above the road's own speed
        ({"on": (1100, 130), "after_s": 1800}, PACED),  # the earlier flow had begun to fade
    ]:
        feed.measure(**values)
        assert due() == expected, values
    feed.round()
    assert due() == {}


def test_an_event_on_its_roads_and_any_closure_that_ends_early_make_an_alarm_due_at_once(feed, due):
    now_s = time.time()
    next_week = {"start_s": now_s + 6 * 86_400, "published_s": now_s}
    for link_ids, times, expected in [
        ([OFF_ROUTE], {"end_s": now_s + 3600}, {}),
        ([OFF_ROUTE], {"end_s": now_s + 7200}, {}),
        ([OFF_ROUTE], {"end_s": now_s + 600}, AT_ONCE),
        ([], {}, AT_ONCE),
        ([OFF_ROUTE], next_week, {}),
        ([], next_week, {}),
        ([ON_ROUTE], next_week, AT_ONCE),
        ([ON_ROUTE], next_week | {"published_s": now_s + 1}, {}),
        ([], next_week, AT_ONCE),
    ]:
        feed.close(*link_ids, **times)
        assert due() == expected, (link_ids, times)


def test_an_alarm_that_has_missed_many_rounds_is_planned_again_all_the_same(bench, feed, due):
    feed.measure(on=(100, 10))
    for number in range(20):
        feed.measure(on=(100, 10), off=(500 + 900 * (number % 2), 80))
    assert bench.redis.zcard("limphome:touched:paced") == 16 + 1
    assert due() == PACED


def test_status_and_the_metrics_show_the_age_and_the_share_matched(bench, feed):
    assert "WARNING" in cli(bench, "status").stdout  # its measurements are hours old
    feed.close("8-9")
    feed.measure(after_s=time.time() - feed.end_s)
    text = cli(bench, "status").stdout
    assert "WARNING" not in text
    assert "75% matched" in text
    assert "2 matched; not matched: no road near (1), off the map (1)" in text
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for metric in service_metrics(read_status(bench.store))
        for sample in metric.samples
    }
    assert samples["limphome_feed_matched_ratio", "datex2:test"] == 0.75
    assert samples["limphome_feed_places", "datex2:test", "detector", "no_road_near"] == 1
    assert samples["limphome_feed_age_seconds", "datex2:test"] < 60

    header = json.loads(bench.redis.hget(bench.keys.feeds, "datex2:test"))
    bench.redis.hset(bench.keys.feeds, "datex2:test", json.dumps(header | {"heard_s": time.time() - 700}))
    assert json.loads(cli(bench, "status", "--json").stdout)["feeds"][0]["is_silent"] is True


def test_a_removed_feed_is_gone_unless_its_poller_still_runs(bench, feed, due, monkeypatch):
    monkeypatch.setattr("limphome.cli.poll.stop_signal", lambda: None)  # these would outlast the test
    monkeypatch.setattr("limphome.cli.poll.configure_logs", lambda *_: None)
    feed.close(OFF_ROUTE)
    wrong = cli(bench, "poll", "wzdx", "--remove", "--name", "test")
    assert (wrong.exit_code, "The feeds are: datex2:test." in wrong.stderr) == (2, True)
    assert cli(bench, "poll", "datex2", "--remove", "--name", "test").exit_code == 0
    assert (feed.snapshots.at(feed.version()).feeds, read_status(bench.store).feeds) == ((), [])
    assert bench.redis.ttl("limphome:feed:datex2:test") > 0
    assert due() == AT_ONCE

    assert feed.source.take() is True
    assert event_ids(feed.round()) == [OFF_ROUTE]
    assert bench.redis.ttl("limphome:feed:datex2:test") == -1


def test_a_damaged_feed_holds_up_no_alarm_and_its_next_round_mends_it(bench, feed):
    feed.close(OFF_ROUTE)
    parts = json.loads(bench.redis.hget(bench.keys.feeds, "datex2:test"))["parts"]
    bench.redis.hdel("limphome:feed:datex2:test", f"part {parts['events']}")
    bench.play(e4.case(1))
    assert "silent_feed" in [warning["code"] for warning in bench.answers("case-1")[0]["warnings"]]
    feed.snapshots = Snapshots(bench.store)
    assert event_ids(feed.round()) == [OFF_ROUTE]


def test_trafikverket_is_asked_for_the_map_and_goes_on_from_its_change_id(bench):
    situation = files.trafikverket_situation("s", path_on("8-9"), end_s=time.time() + 3600)
    with MockTrafikverket() as server:
        server.put(situation)
        account = Account(url=server.url, token=KEY)
        counts = []
        for change in (server.put, server.delete):
            seen_id = server.change_id
            change(situation)
            source_of(bench, "trafikverket", account).take()
            version = last_entry_id(bench.store, bench.keys.changes)
            counts.append(len(Snapshots(bench.store).at(version).feeds[0].events.events))
    assert counts == [1, 0]
    assert f'changeid="{seen_id}"'.encode() in server.requests[-1].body
    assert b'shape="box" value="13.99' in server.requests[-1].body
