"""The live page in Chromium, on a running service behind a token."""

import base64
import json
import re
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import httpx
import pytest
from playwright.sync_api import expect

import limphome
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.sites import publish_site
from tests.e2e.page.dispatchers import assert_accessible
from tests.support import e4
from tests.support.browsers import MARKUP, NARROW, overflows, picked, road_pixels, shown, watched_page
from tests.support.gateways import TOKEN, Gateway, start_gateway
from tests.support.services import ROOT, Process, Service, loaded_service
from tests.support.stores import StoreServer, wait_until

RED = {"code": "SPN 100 FMI 1", "lamp": "red", "description": MARKUP}
REPORT_THEN_SERVE = """
import pathlib, sys, limphome
from limphome.cli.main import main
from limphome.messages.recommendation import Recommendation
from limphome.web.page.report import render_report

installed, answer, out = sys.argv[1:]
assert limphome.__file__.startswith(installed)
site = limphome.load_site(f"{installed}/limphome/example")
pathlib.Path(out).write_bytes(render_report(site, Recommendation.model_validate_json(answer)).encode())
main(["serve", "--port", "0"])
"""


@pytest.fixture(scope="module")
def service(browser, tmp_path_factory):
    """The tests below share it, and each clears the alarms that it raised."""
    with loaded_service(tmp_path_factory.mktemp("live"), gateway_token=TOKEN, lease_s=2) as running:
        running.start("ingress")
        running.worker = running.start_worker()
        running.gateway = start_gateway(running)
        yield running


@contextmanager
def live_page(browser, gateway, **options):
    with watched_page(browser, http_credentials={"username": "x", "password": TOKEN}, **options) as page:
        page.policy = page.goto(gateway.url).headers["content-security-policy"]
        expect(page.locator("#pulse")).to_have_text("Live")
        yield page


def post(service, kind, message):
    response = service.gateway.post(f"/v1/{kind}", json=message)
    assert response.status_code == 202, response.text


def clear(service, *vehicles):
    time = "2026-03-10T11:00:00+01:00"
    service.write("state", *({"type": "cleared", "vehicle_id": each, "time": time} for each in vehicles))


def test_a_dispatchers_morning(browser, service):
    with live_page(browser, service.gateway) as page:
        expect(page.locator("main")).to_contain_text("limphome send alarm.json")
        assert "unsafe" not in page.policy
        assert page.policy.startswith("default-src 'none'")

        post(service, "alarms", e4.case(1))
        expect(page.locator("#alarms a")).to_contain_text(["72% breakdown chance if it carries on"])
        page.locator("#alarms a").click()
        expect(page.locator(".advice h2")).to_have_text("Go to workshop W3 first, then deliver")
        wait_until(lambda: road_pixels(page) > 500, "the roads")
        page.locator("tr[data-decision=d2]").click()
        assert shown(page) == 2
        page.get_by_role("slider").fill("0")
        assert picked(page) == "Go to workshop W2 first, then deliver"

        # A graver alarm goes to the top, and leaves the dispatcher's trial alone.
        post(service, "alarms", e4.case(1, alarm_id=MARKUP, vehicle_id=MARKUP, fault=RED))
        expect(page.locator("#alarms .vehicle")).to_have_text([MARKUP, "truck-17"])
        expect(page.locator("#red-lamps")).to_have_text(f"Red stop lamp: {MARKUP}")
        expect(page).to_have_title(f"STOP {MARKUP} · (2) limphome")
        expect(page.locator("#list-note")).to_have_text("2 trucks, the most urgent first")
        assert shown(page) == 3
        page.locator("#alarms a").last.press("ArrowUp")
        page.keyboard.press("Enter")
        expect(page.locator(".stop-lamp")).to_be_visible()
        clear(service, MARKUP)
        expect(page.locator(".outdated")).to_contain_text("This alarm is closed")
        expect(page.locator("#alarms .vehicle")).to_have_text(["truck-17"])
        expect(page).to_have_title("(1) limphome")
        assert page.locator("main img, aside img, b").count() == 0

        page.go_back()
        expect(page.locator("h1")).to_have_text("truck-17")
        post(
            service, "updates", e4.update(workshop_id="W3", available=False, time="2026-03-10T10:01:00+01:00")
        )
        expect(page.locator(".advice h2")).to_have_text("Go to workshop W2 first, then deliver")
        expect(page.locator(".changed")).to_contain_text("W3")
        page.get_by_role("link", name="Revision 1").click()
        expect(page.locator(".outdated")).to_contain_text("has been replaced")
        expect(page.locator(".advice h2")).to_contain_text("W3")

        post(
            service, "updates", e4.update(workshop_id="W3", available=True, time="2026-03-10T10:02:00+01:00")
        )
        clear(service, "truck-17")
        expect(page.locator("#open-count")).to_have_text("0")
        assert page.hosts == {urlsplit(service.gateway.url).netloc}


def test_the_page_says_what_is_gone_and_misses_nothing_meanwhile(browser, service):
    with live_page(browser, service.gateway, viewport=NARROW) as page:
        service.gateway.process.kill()
        expect(page.locator("#trouble")).to_contain_text("No connection to the gateway")
        service.ask(e4.case(1, alarm_id="meanwhile", vehicle_id="truck-2"))
        service.worker.kill()
        service.gateway = start_gateway(service, urlsplit(service.gateway.url).port)
        expect(page.locator("#trouble")).to_contain_text("No worker is running")
        service.worker.start()

        page.get_by_role("link", name="truck-2").click()
        expect(page.locator(".advice h2")).to_be_visible()
        assert not overflows(page)
        expect(page.locator("#trouble")).to_be_hidden()
        page.get_by_role("link", name="Trucks").click()
        expect(page.locator("#alarms a")).to_be_visible()
        clear(service, "truck-2")
        expect(page.locator("h1")).to_have_text("No open alarms")
        # Chromium itself reports each request that finds no gateway.
        page.errors[:] = [
            text for text in page.errors if not text.startswith("Failed to load resource: net::")
        ]


def test_the_trouble_banner_follows_the_latest_error(browser, service):
    def fail_with(message):
        problem = {"reason": "internal", "message": message}
        page.route("**/page/alarms?*", lambda route: route.fulfill(status=500, json=problem))
        page.get_by_role("searchbox").press("x")

    with live_page(browser, service.gateway) as page:
        for text in ("the first error", "the second error"):
            fail_with(text)
            expect(page.locator("#trouble")).to_contain_text(text)
        page.unroute_all(behavior="wait")
        page.get_by_role("searchbox").press("x")
        expect(page.locator("#trouble")).to_be_hidden()
        page.errors[:] = [text for text in page.errors if "status of 500" not in text]


def test_the_list_marks_a_breakdown_and_a_delivery_that_is_not_planned(browser, service):
    off_the_map = {"customer": {"lat": 10, "lon": 10}, "deadline": e4.at_minute(180)}
    service.ask(e4.case(1, alarm_id="no-way", vehicle_id="truck-5", mission=off_the_map))
    service.ask(e4.case(1, alarm_id="standing", vehicle_id="truck-6", broken_down=True))
    with live_page(browser, service.gateway) as page:
        expect(page.locator("#alarms .tag")).to_have_text(["Broken down", "Delivery not planned"])
        page.get_by_role("link", name="truck-6").click()
        expect(page.locator(".banner")).to_contain_text("Broken down")
        page.get_by_role("link", name="truck-5").click()
        expect(page.locator(".banner")).to_contain_text("the customer is off the map")
        expect(page.locator(".facts")).to_contain_text("not planned")
        clear(service, "truck-5", "truck-6")
        expect(page.locator("#open-count")).to_have_text("0")


def test_an_answer_that_version_1_0_stored_is_shown(browser, tmp_path):
    dumps = json.loads((ROOT / "tests/compatibility/samples/store-1.json").read_bytes())
    with StoreServer() as store, Service(store.redis, tmp_path, redis_url=store.url) as old:
        for key, dump in dumps.items():
            store.redis.restore(key, 0, base64.b64decode(dump))
        assert "fleet_cost" not in old.answers("case-1")[0]["decisions"][0]
        with watched_page(browser) as page:
            page.goto(f"{start_gateway(old).url}/#alarm=case-1")
            expect(page.locator("#alarms a")).to_have_count(2)
            expect(page.locator(".when")).to_contain_text(re.compile("^The chance of a breakdown"))
            expect(page.locator(".timeline .text")).to_contain_text(["At workshop", "Repaired", "customer"])
            expect(page.locator(".place.customer")).to_have_text("Customer")
            assert not re.search("NaN|undefined|site.toml", page.locator("main").inner_text())
            page.get_by_role("slider").press("End")
            assert picked(page).startswith("Deliver first")
            expect(page.locator(".timeline .text").first).to_have_text("At the customer")


def test_dead_letters_come_with_their_causes(browser, service):
    with live_page(browser, service.gateway) as page:
        page.get_by_role("link", name="Dead letters").click()
        expect(page.locator("h1")).to_have_text("No dead letters")
        service.write("alarms", MARKUP.encode())
        expect(page.locator(".letters .tag")).to_have_text(["Invalid JSON"])
        post(service, "alarms", e4.case(1, alarm_id="lost", location={"link_id": "nowhere", "offset_km": 1}))
        expect(page.locator("h1")).to_have_text("2 dead letters")
        expect(page.locator(".letters li").first).to_contain_text(re.compile("lost.*location.*nowhere"))
        expect(page.locator(".letters pre").last).to_have_text(MARKUP)


def test_a_refused_red_lamp_withdrawn_advice_and_a_full_store_are_shown(browser, service):
    def workshops(available, minutes):
        ids = [f"W{number}" for number in range(1, 6)]
        return [e4.update(workshop_id=name, available=available, time=e4.at_minute(minutes)) for name in ids]

    with live_page(browser, service.gateway) as page:
        post(service, "alarms", e4.case(1, alarm_id="adrift", vehicle_id="truck-a"))
        page.get_by_role("link", name="truck-a").click()
        expect(page.locator("h1")).to_have_text("truck-a")
        service.write("state", *workshops(False, 100))
        expect(page.locator("#alarms a")).to_contain_text(re.compile("No advice is possible.*withdrawn"))
        expect(page.locator("main .banner")).to_contain_text("no workshop is available")
        expect(page.get_by_role("button", name="Choose")).to_have_count(0)

        service.write("alarms", e4.case(1, alarm_id="no-fix", vehicle_id="truck-b", fault=RED, time="soon"))
        page.get_by_role("link", name="Red stop lamp, no advice: truck-b").click()
        expect(page.locator(".letters li").first).to_contain_text(re.compile("truck-b.*Red lamp.*says stop"))
        assert page.title().startswith("STOP truck-b, no advice")
        assert_accessible(page)

        service.redis.config_set("maxmemory", 1)
        expect(page.locator("#trouble")).to_contain_text("The store is full")
        service.redis.config_set("maxmemory", 0)
        expect(page.locator("#pulse")).to_have_text("Live")
        service.write("state", *workshops(True, 101), e4.of_truck("cleared", 200, "truck-a"))
        page.get_by_role("button", name="The fault is gone").click()
        page.get_by_role("button", name="Put out the lamp").click()
        expect(page.locator("#red-lamps a")).to_have_count(0)


def test_more_open_alarms_than_the_list_holds(browser, service):
    # The shorter the life, the likelier a breakdown: truck-0 is the most urgent, and it is sent last.
    vehicles = [f"truck-{number:03}" for number in range(210)]
    alarms = [
        e4.case(1, alarm_id=vehicle, vehicle_id=vehicle, remaining_life=e4.normal_life(250 + number / 4, 70))
        for number, vehicle in enumerate(vehicles)
    ]
    with live_page(browser, service.gateway) as page:
        service.write("alarms", *reversed(alarms))
        expect(page.locator("#list-note")).to_have_text("The 100 most urgent of 210 trucks")
        assert page.locator("#alarms .vehicle").all_text_contents() == vehicles[:100]
        expect(page.locator(".vehicle-pin")).to_have_count(25)
        page.get_by_role("button", name="Show more").click()
        expect(page.locator("#alarms a")).to_have_count(200)
        page.get_by_role("searchbox").fill("TRUCK-207")
        expect(page.locator("#list-note")).to_have_text("1 truck found")
        page.locator("#alarms a").click()
        expect(page.locator("h1")).to_have_text("truck-207")
        clear(service, *vehicles)
        expect(page.locator("#open-count")).to_have_text("0")


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>')


def test_the_operators_tile_server_is_the_only_other_host(browser, service):
    service.ask(e4.case(1, alarm_id="on-tiles", vehicle_id="truck-3"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        host = f"127.0.0.1:{tiles.server_port}"
        gateway = start_gateway(service, tile_url=f"http://{host}/{{z}}/{{x}}/{{y}}", tile_attribution=MARKUP)
        with live_page(browser, gateway) as page:
            page.locator(".leaflet-tile-loaded").first.wait_for(state="attached")
            expect(page.locator(".credit")).to_have_text(MARKUP)
            assert page.hosts == {host, urlsplit(gateway.url).netloc}
        tiles.shutdown()
    clear(service, "truck-3")


def act(service, **action):
    """Returns the message as it was stored, and what became of it."""
    sent = service.gateway.post("/page/actions", json=action).json()
    [(_, fields)] = service.redis.xrange(service.key(sent["stream"]), sent["entry"], sent["entry"])
    service.wait_settled()
    query = {"stream": sent["stream"], "entry": sent["entry"]}
    return json.loads(fields[b"data"]), service.gateway.get("/page/outcome", params=query).json()


def test_an_action_on_a_replayed_alarm_is_dated_by_the_replay(service):
    service.ask(e4.case(1, alarm_id="replayed", vehicle_id="truck-r"))
    ahead = {"from_node": "8", "to_node": "9", "offset_km": 25}
    service.write("state", e4.of_truck("position", 9, "truck-r", location=ahead))
    service.wait_settled()
    stored, outcome = act(service, type="breakdown", vehicle_id="truck-r", time="2030-01-01T00:00:00Z")
    assert (stored["time"], outcome["state"]) == ("2026-03-10T10:09:01.000+01:00", "taken")
    wait_until(lambda: service.answers("replayed")[-1]["broken_down"], "the revision")
    assert service.answers("replayed")[-1]["planned_from"] == "2026-03-10T10:09:01+01:00"
    # That position names a link. Five sixths of the way from node 8 to node 9:
    [truck] = service.gateway.get("/page/trucks").json()
    assert (truck["lat"], truck["lon"]) == pytest.approx((58.3133, 15.055), abs=1e-3)
    clear(service, "truck-r")


def test_an_action_that_cannot_be_used_is_refused_with_its_cause(service):
    bodies = {
        "type": {"type": "traffic", "link_id": "9-10", "closed": True},
        "wait_h": {"type": "workshop", "workshop_id": "W1", "wait_h": -1},
        "vehicle_id": {"type": "breakdown", "vehicle_id": ["a"]},
        "note": {"type": "close", "alarm_id": "a", "note": "x" * 2001},
    }
    for field, body in bodies.items():
        refusal = service.gateway.post("/page/actions", json=body)
        assert (refusal.status_code, refusal.json()["field"]) == (422, field)
    assert service.gateway.post("/page/actions", json=[]).status_code == 422
    assert service.gateway.post("/page/actions", json={"note": "x" * 100_000}).status_code == 413
    assert service.gateway.get("/page/outcome?stream=tokens&entry=1-1").status_code == 422

    _, outcome = act(service, type="workshop", workshop_id="W9", available=False)
    assert (outcome["state"], outcome["reason"]) == ("refused", "unknown_reference")


def test_a_dispatcher_is_told_that_an_action_waits_and_later_what_became_of_it(browser, service):
    service.ask(e4.case(1, alarm_id="patient", vehicle_id="truck-p"))
    with live_page(browser, service.gateway) as page:
        page.get_by_role("link", name="truck-p").click()
        page.get_by_role("button", name="Choose this plan").click()
        page.get_by_label("Your name").fill(MARKUP)
        page.route("**/page/outcome?*", lambda route: route.fulfill(json={"state": "waiting"}))
        page.get_by_label("Your name").press("Enter")
        page.get_by_role("button", name="Leave it waiting").click()
        expect(page.locator(".receipt")).to_contain_text("Waiting. The plan for truck-p.")
        page.unroute_all(behavior="wait")
        expect(page.locator(".receipt")).to_contain_text("Taken.")
        expect(page.locator("#alarms a")).to_contain_text(f"Chosen by {MARKUP}")

        service.write("state", e4.update(workshop_id="W3", wait_h=9, time=e4.at_minute(110)))
        expect(page.locator(".banner")).to_contain_text("A better plan")
        expect(page).to_have_title("(1) limphome")
        page.get_by_role("button", name="Keep this plan").click()
        page.get_by_role("button", name="Choose this plan").click()
        expect(page).to_have_title("limphome")

        service.write("state", e4.update(workshop_id="W3", available=False, time=e4.at_minute(111)))
        expect(page.locator(".banner")).to_contain_text("Choose again")
        expect(page.locator("#alarms .tag")).to_have_text("Plan has failed")
        assert page.locator("main img, aside img, header b").count() == 0
        back = e4.update(workshop_id="W3", available=True, wait_h=0, time=e4.at_minute(112))
        service.write("state", back, e4.of_truck("cleared", 200, "truck-p"))
        expect(page.locator("#open-count")).to_have_text("0")


def test_on_a_site_without_coordinates_an_alarm_is_raised_by_its_link(browser, service, tmp_path):
    nowhere = e4.edited("node", {str(n): {"x_coord": 0, "y_coord": 0} for n in range(1, 14)})
    fields = {"vehicle": "truck-n", "link": "8-9", "offset": "10", "range": "280", "rangeSpread": "70"}
    with (
        open_store(Settings(redis_url=service.store.url)) as store,
        live_page(browser, service.gateway) as page,
    ):
        publish_site(store, limphome.load_site(e4.copy_site(tmp_path / "site", node=nowhere)))
        page.locator("#to-raise").click()
        page.get_by_text("How far it can still go").click()
        for name, value in fields.items():
            page.locator(f"[name={name}]").fill(value)
        page.get_by_role("button", name="Raise the alarm").click()
        expect(page.locator("h1")).to_have_text("truck-n")
        assert service.answers()[-1]["inputs"]["remaining_life"]["source"] == "alarm"
        page.get_by_role("button", name="Report a breakdown").click()
        page.get_by_role("button", name="Report the breakdown").click()
        expect(page.locator(".banner")).to_contain_text("Broken down")
        page.locator("#to-map").click()
        expect(page.locator(".now-map")).to_contain_text("no usable coordinates")
        expect(page.locator(".workshops .place-name")).to_have_count(5)

        later = (datetime.now(UTC) + timedelta(seconds=30)).isoformat()
        service.write("state", {"type": "cleared", "vehicle_id": "truck-n", "time": later})
        expect(page.locator("#open-count")).to_have_text("0")
        publish_site(store, limphome.load_site(e4.SITE))


def test_the_page_is_behind_the_token_and_serves_only_its_files(service):
    for path in ("/", "/page/alarms", "/page/dead-letters", "/page/revisions?alarm=case-1"):
        assert httpx.get(service.gateway.url + path, trust_env=False).status_code == 401
    assert service.gateway.get("/page/files/router.py").status_code == 404


def test_the_page_and_the_report_work_from_a_wheel(browser, service, tmp_path):
    installed = tmp_path / "installed"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-compile"]
    subprocess.run([*pip, "--no-build-isolation", "--target", installed, ROOT], check=True)
    outside = service.env() | {"PYTHONPATH": str(installed)}
    # The answer comes from the running service, so that the copy need not compile the model again.
    answer = service.ask(e4.case(1, alarm_id="from-a-wheel", vehicle_id="truck-4"))
    script = [
        sys.executable,
        "-c",
        REPORT_THEN_SERVE,
        str(installed),
        json.dumps(answer),
        tmp_path / "page.html",
    ]
    service.processes.append(Process(script, outside, tmp_path / "serve.log"))
    with live_page(browser, Gateway(service.processes[-1])) as page:
        page.get_by_role("link", name="truck-4").click()
        expect(page.locator(".advice")).to_be_visible()
        wait_until(lambda: road_pixels(page) > 500, "the roads")
        assert picked(page) == "Go to workshop W3 first, then deliver"
        page.goto((tmp_path / "page.html").as_uri())
        assert picked(page) == "Go to workshop W3 first, then deliver"
    assert len(list(installed.glob("limphome/web/page/vendor/*/LICENSE"))) == 2
    clear(service, "truck-4")


def test_the_demo_serves_a_shift_until_it_is_stopped(browser, tmp_path):
    with Service(None, tmp_path) as machine:
        demo = machine.start("demo", "--serve", "--port", 0)
        url = wait_until(lambda: re.search(r"page is at (\S+)", demo.output()), "the address", 200)[1]
        with watched_page(browser) as page:
            page.goto(url)
            rows = page.locator("#alarms a")
            expect(rows).to_have_count(5)
            for words, count in (("the van", 1), ("spare truck", 1), ("Ringway Trucks", 2)):
                expect(rows.filter(has_text=words)).to_have_count(count)
            places = []

            def has_driven_east():
                trucks = httpx.get(f"{url}page/trucks", trust_env=False).json()
                places.extend(truck["lon"] for truck in trucks if truck["vehicle_id"] == "truck-17")
                return places[-1] > places[0]

            wait_until(has_driven_east, "truck-17 to move")
        assert demo.stop() == 0
