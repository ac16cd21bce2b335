"""What release 1 stored must open whole. The expected figures are the paper's scenario, integrated apart."""

import base64
import json

import pytest
from rich.console import Console

import limphome
from limphome.cli.render import print_recommendation
from limphome.site.storage import compiled
from tests.compatibility.record import FOR_YEARS, SAMPLES
from tests.support import e4, vendors
from tests.support.services import Service
from tests.support.stores import StoreServer, wait_until

FOLDER = SAMPLES / "site-1"
CASE_1, WITH_UPDATES = (2.337, 1.310), (3.203, 2.810)


def risks_of_pick(answer):
    pick = next(decision for decision in answer["decisions"] if decision["id"] == answer["recommended"])
    return pytest.approx((pick["public_time_loss_h"], pick["mission_delay_h"]), abs=0.01)


@pytest.mark.parametrize(
    "open_site",
    [
        lambda: limphome.load_site(FOLDER),
        lambda: compiled.from_bytes((SAMPLES / "compiled-1.site").read_bytes()),
    ],
    ids=["folder", "compiled"],
)
def test_a_site_and_messages_of_format_1(open_site):
    site, alarm = open_site(), (FOLDER / "case1.json").read_bytes()
    updates = (FOLDER / "updates.jsonl").read_bytes().splitlines()
    assert risks_of_pick(limphome.decide(site, alarm).model_dump()) == CASE_1
    assert risks_of_pick(limphome.decide(site, alarm, updates).model_dump()) == WITH_UPDATES
    assert site.faults.find("SPN 110", None).limp[0].speed_kmh == 60


def test_an_answer_of_release_1_reads_with_the_later_fields_filled_in():
    with StoreServer() as store:
        dumps = json.loads((SAMPLES / "store-1.json").read_bytes())
        store.redis.restore("answers", 0, base64.b64decode(dumps["limphome:recommendations"]))
        stored = [fields[b"data"] for _, fields in store.redis.xrange("answers")]
    (raw,) = [each for each in stored if json.loads(each)["alarm_id"] == "case-1"]
    assert b"fleet_cost" not in raw
    answer = limphome.Recommendation.model_validate_json(raw)
    updates = (FOLDER / "updates.jsonl").read_bytes().splitlines()
    today = limphome.decide(limphome.load_site(FOLDER), (FOLDER / "case1.json").read_bytes(), updates)

    assert (answer.broken_down, answer.site, answer.places) == (False, today.site, today.places)
    assert answer.prices.placeholder
    assert answer.inputs.stops_served == 0
    assert [(each.code, each.audience) for each in answer.warnings] == [("default_prices", "operator")]
    for role in ("recommended", "baseline"):
        old, new = answer.decision(getattr(answer, role)), today.decision(getattr(today, role))
        assert (old.after_stops, old.risk_pareto) == (new.after_stops, new.risk_pareto)
        assert old.fleet_cost_items == {"delay": old.fleet_cost}
        assert old.fleet_cost == pytest.approx(new.fleet_cost, abs=1)
        assert (old.timeline, old.tow_route) == ([], None)
    assert limphome.Recommendation.model_validate_json(answer.model_dump_json()) == answer

    console = Console(width=120, record=True)
    print_recommendation(answer, console)
    assert "* PICK W3, then deliver 9 10 3 90 3.2" in " ".join(console.export_text().split())


def test_a_store_of_format_1_goes_on_where_it_stopped(tmp_path):
    with StoreServer() as store, Service(store.redis, tmp_path, redis_url=store.url, **FOR_YEARS) as service:
        for key, dump in json.loads((SAMPLES / "store-1.json").read_bytes()).items():
            store.redis.restore(key, 0, base64.b64decode(dump))
        service.start("ingress")
        service.start_worker()
        service.write("alarms", e4.case(1, vehicle_id="truck-1"))
        assert (
            service.cli("send", "--from", "traccar", "-", stdin=json.dumps(vendors.traccar(5))).returncode
            == 0
        )
        service.wait_settled()

        # The repeat and the feed's standing fault add nothing. The cached state applies.
        answered = [answer["alarm_id"] for answer in service.answers() if answer["revision"] == 1]
        assert sorted(answered) == ["case-1", "case-2", "in-flight", "truck-17-20260310T090000Z"]
        assert risks_of_pick(service.answers("in-flight")[0]) == WITH_UPDATES
        assert limphome.Recommendation.model_validate(service.answers("case-1")[0]).revision == 1
        assert json.loads(service.cli("dead-letters", "list", "--json").stdout)["payload"] == "not JSON"

        service.write("state", e4.update(workshop_id="W3", available=False))
        revised = wait_until(lambda: service.answers("case-1")[1:], "the open alarm's revision")
        assert "W3" in revised[0]["revision_reason"]
