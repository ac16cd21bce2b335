"""Feeds from a mock server, through `limphome poll`, into the running service on The Hague."""

import json
import shutil
from datetime import datetime

import numpy as np
import pytest

import limphome
from limphome.messages.road_place import RoadPlace
from limphome.site.geometry.shapes import link_shape
from tests.support import traffic_files as files
from tests.support.mock_traffic import MockFiles
from tests.support.road_places import import_the_hague
from tests.support.services import loaded_service
from tests.support.stores import wait_until

pytestmark = pytest.mark.skipif(not files.LIVE.exists(), reason=f"the real feeds are not at {files.LIVE}")

JUST_AFTER_THE_MINUTE = "2025-08-15T21:50:00Z"
MINUTE_S = datetime.fromisoformat(JUST_AFTER_THE_MINUTE).timestamp()


def alarm(alarm_id):
    """Its way to the customer is down the A4."""
    return {
        "alarm_id": alarm_id,
        "vehicle_id": alarm_id,
        "time": JUST_AFTER_THE_MINUTE,
        "location": {"lat": 52.09619, "lon": 4.408727, "heading_deg": 133},
        "remaining_life": {"distribution": "normal", "mean": 60, "std": 15, "unit": "km"},
        "mission": {"customer": {"lat": 52.042223, "lon": 4.350829}, "deadline": "2025-08-15T23:00:00Z"},
    }


@pytest.fixture(scope="module")
def the_hague(tmp_path_factory):
    """The folder, and the only street to the quick workshop: the map's longest dead end."""
    folder = import_the_hague(tmp_path_factory.mktemp("the-hague") / "site")
    site = limphome.load_site(folder)
    links = site.network.links
    is_dead_end = np.bincount(links["to_node"])[links["to_node"]] == 1
    has_way_back = [
        bool(site.links_between(link["to_node"], link["from_node"])) for link in links[is_dead_end]
    ]
    streets = [link for link in np.flatnonzero(is_dead_end)[has_way_back] if not links["flags"][link] & 3]
    street = max(streets, key=links["length_km"].__getitem__)
    (folder / "workshops.csv").write_text(
        "workshop_id,node_id,repair_h,breakdown_repair_h\n"
        f"quick,{site.node_id(links['to_node'][street])},1,2\n"
        f"slow,{site.node_id(site.workshops[0].node)},9,18\n"
    )
    return folder, RoadPlace(tuple(map(tuple, np.asarray(link_shape(site, street)).tolist())))


@pytest.fixture(scope="module")
def service(the_hague, tmp_path_factory):
    with loaded_service(tmp_path_factory.mktemp("logs"), the_hague[0]) as service:
        service.start("ingress")
        service.start_worker()
        yield service


def feed_status(service, name):
    feeds = json.loads(service.cli("status", "--json").stdout)["feeds"]
    return next(feed for feed in feeds if feed["name"] == name)


def picked_workshop(answer):
    return next(each["workshop_id"] for each in answer["decisions"] if each["id"] == answer["recommended"])


def test_the_national_dutch_minute_reaches_the_answers(service):
    table = files.dutch_site_table(lambda _, lat, lon: 51.9 < lat < 52.2 and 4.1 < lon < 4.6)
    before = service.ask(alarm("before"))
    with MockFiles(minute=files.DUTCH_MINUTE.read_bytes(), table=table) as server:
        result = service.cli("poll", "datex2", "--once", "--name", "ndw", poll_url=server.urls)
    assert result.returncode == 0, result.stderr
    after = service.ask(alarm("after"))

    assert before["inputs"]["traffic"]["live_share"] == 0
    assert after["inputs"]["traffic"]["live_share"] > 0.1
    assert after["inputs"]["traffic"]["newest_age_h"] == pytest.approx(1 / 60, abs=0.001)
    detectors = feed_status(service, "datex2:ndw")["detectors"]
    # 283 sites lie on the map's roads, of which some tell no direction.
    assert 150 < detectors["matched"] <= 283
    assert detectors["off_the_map"] > 500


def test_a_closure_changes_the_advice_until_it_leaves_the_feed(service, the_hague, tmp_path):
    folder, street = the_hague

    def advised():
        return [picked_workshop(answer) for answer in service.answers("open")]

    def wait_for_requests(status, count=2):
        server.requests.clear()
        wait_until(
            lambda: [each.status for each in server.requests].count(status) >= count, f"status {status}"
        )

    service.ask(alarm("open"))
    with MockFiles(closures=files.datex_closures({})) as server:
        poller = service.start("poll", "datex2", poll_url=server.urls, poll_interval_s=0.1)
        server.put(closures=files.datex_closures({"works": street}, start_s=MINUTE_S - 3600))
        wait_until(lambda: len(advised()) == 2, "the closure's revision", timeout_s=60)

        # It is killed, and then finds the server broken. Meanwhile the map's links get other numbers.
        poller.kill()
        server.script = [b"<html>down for maintenance"] * 1000
        poller.start()
        poller.wait_for("the feed is unavailable")
        header, *rows = (folder / "link.csv").read_text().splitlines()
        shutil.copytree(folder, tmp_path / "site")
        (tmp_path / "site" / "link.csv").write_text("\n".join([header, *reversed(rows)]))
        stored_feeds = service.redis.hgetall(service.key("feeds"))
        service.load(tmp_path / "site")
        wait_until(lambda: service.redis.hgetall(service.key("feeds")) != stored_feeds, "the new match")
        assert picked_workshop(service.ask(alarm("on the new map"))) == "slow"

        server.script = []
        wait_for_requests(304)
        assert 200 not in [each.status for each in server.requests], "the cursor outlived the restart"
        wait_until(service.planned, "every open alarm to be planned")
        assert advised() == ["quick", "slow"]

        server.put(closures=files.datex_closures({}))
        wait_until(lambda: len(advised()) == 3, "the reopening's revision", timeout_s=60)
        assert poller.stop() == 0
    assert advised() == ["quick", "slow", "quick"]
    assert service.dead_letters() == []
