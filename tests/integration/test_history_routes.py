"""The routes for the history and the hand-over on a real gateway, and what it serves after `forget`."""

import csv
import io
import json

import pytest

import limphome
from limphome.pipeline.store import history_search
from limphome.pipeline.store.forgetting.erasing import forget_vehicle
from limphome.pipeline.store.history_search import HistoryQuery, search_history
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.store.streams import append
from tests.support.desk import choice, close, site_with_bays, truck
from tests.support.gateways import messages, start_gateway
from tests.support.services import Service
from tests.support.stores import wait_until

ODD_ID = "å/1 ?#"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return limphome.load_site(site_with_bays(tmp_path_factory.mktemp("one-bay")))


@pytest.fixture(scope="module")
def gateway(bench_server, tmp_path_factory):
    service = Service(bench_server.redis, tmp_path_factory.mktemp("history"), redis_url=bench_server.url)
    with service, start_gateway(service) as gateway:
        yield gateway
    assert "Traceback" not in gateway.process.output()


@pytest.fixture
def desk(bench, site):
    publish_site(bench.store, site)
    return bench


@pytest.fixture
def closed(desk):
    """Truck `a` at 10:00 on 10 March, `ab` at 00:30 on the 11th, and `c` at 00:00 on the 12th, in Sweden."""
    desk.play(truck("a", fault={"code": "SPN 111 FMI 0", "description": "Kylvätska"}))
    chosen = choice(desk.answers("a")[-1], by="Växjö", note="ring Depot")
    append(desk.store, [(desk.keys.state, json.dumps(chosen))], sender="night desk")
    desk.update()
    desk.work()
    desk.play(close("a", by="Depot"))
    for name, time in (("ab", "2026-03-10T23:30:00Z"), ("c", "2026-03-12T00:00:00+01:00")):
        desk.play(truck(name, time=time), close(name, time=time))
    return desk


def found(gateway, query):
    return [each["alarm_id"] for each in gateway.get(f"/v1/history?{query}").json()["alarms"]]


def exported(gateway, query="", delimiter=","):
    reply = gateway.get(f"/v1/history.csv?{query}")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    return list(csv.reader(io.StringIO(reply.content.decode("utf-8-sig")), delimiter=delimiter))


def test_closed_alarms_are_found_by_words_vehicle_and_the_sites_days(gateway, closed):
    expected = {
        "": ["c", "ab", "a"],
        "find=KYLVA\u0308TSKA+depot+växjö": ["a"],
        "find=night+nothing": [],
        "vehicle=a": ["a"],
        "from=2026-03-11": ["c", "ab"],
        "to=2026-03-10": ["a"],
        "from=2026-03-11&to=2026-03-11&find=&vehicle=": ["ab"],
        "from=2026-03-10T10:00:00+01:00&to=2026-03-10 10:00": ["a"],
        "from=2099-01-01": [],
    }
    assert {query: found(gateway, query) for query in expected} == expected
    for query in (
        "from=10/03/2026",
        "to=2026-02-30",
        "from=2026-03-11&to=2026-03-10",
        "before=0-0",
        "limit=0",
    ):
        reply = gateway.get(f"/v1/history?{query}")
        assert (reply.status_code, reply.json()["field"]) == (422, query.split("&")[-1].split("=")[0])

    first = gateway.get("/v1/history?limit=2").json()
    second = gateway.get("/v1/history", params={"limit": 2, "before": first["next"]}).json()
    assert (len(first["alarms"]), second["next"]) == (2, None)
    assert second["alarms"] == [gateway.get("/v1/history/a").json()]
    assert gateway.get("/v1/history/never").status_code == 404


def test_one_search_reads_a_bounded_stretch_and_says_where_to_go_on(closed, monkeypatch):
    monkeypatch.setattr(history_search, "MAX_EVENTS_READ", 1)
    pages = [search_history(closed.store, HistoryQuery(vehicle_id="a"), None, limit=50)]
    while pages[-1].next:
        pages.append(search_history(closed.store, HistoryQuery(vehicle_id="a"), pages[-1].next, limit=50))
    assert [[each.alarm_id for each in page.alarms] for page in pages] == [[], [], ["a"]]


def test_the_export_has_one_row_an_alarm_however_many_pages_it_takes(gateway, closed):
    header, row = exported(gateway, "vehicle=a")
    assert {
        "alarm_time": "2026-03-10T10:00:00+01:00",
        "fault_name": "Kylvätska: far too high",
        "chosen": "Go to workshop W3 first, then deliver",
        "chosen_by": "Växjö",
        "chosen_token": "night desk",
        "chosen_note": "ring Depot",
        "ending": "closed",
        "ended_by": "Depot",
    }.items() <= dict(zip(header, row, strict=True)).items()

    [(_, fields)] = closed.redis.xrange(closed.keys.history, count=1)
    for _ in range(1000):
        closed.redis.xadd(closed.keys.history, fields)
    assert [row[0] for row in exported(gateway)] == ["alarm_id", *["a"] * 1000, "c", "ab", "a"]


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_cell_of_the_export_is_a_formula(gateway, desk, delimiter):
    for text in ("=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "x\r=1", "x;=1", 'x;"=1', 'x",=1'):
        desk.play(truck(text, fault={"code": text}), close(text, by=text, note=text))
    rows = exported(gateway, delimiter=delimiter)
    assert len(rows) == 11
    assert [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))] == []


def test_the_hand_over_follows_the_alarm_from_its_choice_to_its_end(gateway, desk):
    def get(kind, **params):
        return gateway.get(f"/v1/hand-over/{kind}/%C3%A5%2F1%20%3F%23", params=params)

    assert get("texts").status_code == 404
    desk.play(truck(ODD_ID))
    desk.play(choice(desk.answers(ODD_ID)[-1], by="Växjö", note="he is always late"))
    [text] = get("texts", revision=2).json()["texts"]
    assert (text["party"], text["has_gpx"], "always late" in text["text"]) == ("truck", True, False)
    assert "Booked from Tue 10 Mar 2026 10:54 to Tue 10 Mar 2026 12:54" in get("sheet").text
    assert "Chosen by Växjö" in get("sheet").text
    assert "None is booked" in get("sheet", decision="d2").text
    assert get("gpx").headers["content-disposition"] == 'attachment; filename="1-truck-r2-d1.gpx"'
    refused = [get("texts", revision=1), get("sheet", decision="d99"), get("gpx", party="van")]
    assert [each.status_code for each in refused] == [409, 404, 409]

    desk.play(close(ODD_ID))
    assert get("texts").json()["texts"][0]["text"].startswith("This alarm is CLOSED.")

    # No revision knows of this lamp.
    desk.admit(truck(ODD_ID, fault={"code": "X", "lamp": "red"}) | {"alarm_id": "later"})
    [text] = get("texts").json()["texts"]
    assert text["text"].startswith("RED STOP LAMP. Stop as soon as it is safe.\nWITHDRAWN.")
    assert (text["has_gpx"], get("gpx").status_code) == (False, 409)


def test_a_forgotten_vehicle_is_no_longer_served_from_memory(gateway, desk):
    def first_replayed():
        with gateway.events(params={"after": start}) as events:
            return next(each for each in events if each.kind == "recommendation").data["vehicle_id"]

    # So that the stream starts after what the gateway remembers of other tests.
    desk.play(truck("earlier"))
    with gateway.events() as events:
        start = next(events).id
        desk.play(truck("ghost"), truck("other"))
        messages(events, 2)
    assert (first_replayed(), "ghost" in gateway.get("/page/alarms").text) == ("ghost", True)
    forget_vehicle(desk.store, "ghost")
    assert "ghost" not in gateway.get("/page/alarms").text
    for route in ("recommendations", "history", "hand-over/texts"):
        assert gateway.get(f"/v1/{route}/ghost").status_code == 404
    wait_until(lambda: first_replayed() == "other", "the gateway to drop its recent events", timeout_s=20)
