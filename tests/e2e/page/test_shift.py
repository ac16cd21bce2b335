"""A shift on the real roads of Harrisburg, in the present, with workshops that are made up."""

import csv
import io
import itertools
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import limphome
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.tokens import Role, add_token
from limphome.site.osm.importer import import_osm
from tests.e2e.page.dispatchers import KEYBOARD, MOUSE, assert_accessible, at_the_desk
from tests.e2e.page.reading import centre
from tests.support.browsers import MARKUP, NARROW, WIDE, road_pixels
from tests.support.extracts import EXTRACTS, TIME_ZONES
from tests.support.gateways import TOKEN, start_gateway
from tests.support.services import loaded_service
from tests.support.stores import wait_until

# The quick one has one bay.
WORKSHOPS = """workshop_id,name,lat,lon,repair_h,breakdown_repair_h,bays,has_van,phone,address
W1,Quick Fit,40.2790,-76.8600,1,2,1,false,717-555-0101,1 Herr Street
W2,Slow Lane,40.2650,-76.8450,1.5,2.5,,true,717-555-0102,2 Derry Street
"""
FAULTS = """code,name,action,distribution,mean,std,unit,roadside_repair_h
SPN 110,Coolant temperature,Watch the gauge.,lognormal,12,3,km,
SPN 167,Charging voltage,Leave the engine running.,lognormal,0.5,0.2,km,0.5
amber,,,lognormal,50,20,km,
red,,,lognormal,5,2,km,
"""
SPARES = "spare_id,name,lat,lon,handover_h\nS1,Old Blue,40.2700,-76.8700,0.1\n"
START, FARTHER = {"lat": 40.26314, "lon": -76.86933}, {"lat": 40.27390, "lon": -76.86005}
CUSTOMERS = [{"lat": 40.2900, "lon": -76.8200}, {"lat": 40.2550, "lon": -76.8200}]
TRUCK_NUMBERS = itertools.count(100)
NOTE = f"=1+1 {MARKUP}"
CATCH_NOTIFICATIONS = """
window.notified = [];
window.Notification = class extends EventTarget {
  static permission = "default";
  static requestPermission = async () => (Notification.permission = "granted");
  constructor(title, { body }) { super(); notified.push(`${title}. ${body}`); }
  close() {}
};
"""


@pytest.fixture(scope="module")
def service(browser, shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shift")
    (folder / "workshops.csv").write_text(WORKSHOPS)
    site = folder / "site"
    import_osm(EXTRACTS / "harrisburg.osm.pbf", site, TIME_ZONES["harrisburg"], folder / "workshops.csv")
    (site / "faults.csv").write_text(FAULTS)
    (site / "spares.csv").write_text(SPARES)
    with loaded_service(folder, site, gateway_token=TOKEN) as running:
        running.site = limphome.load_site(site)
        running.start("ingress")
        running.start_worker()
        with open_store(Settings(redis_url=running.store.url)) as store:
            running.tokens = {
                "anna": add_token(store, "anna", Role.DISPATCHER),
                "vera": add_token(store, "vera", Role.VIEWER),
            }
        running.gateway = start_gateway(running)
        yield running


@pytest.fixture
def trucks(service):
    """Names trucks for this test alone, and clears them afterwards."""
    names = []

    def name(letter):
        names.append(f"{letter}-{next(TRUCK_NUMBERS)}")
        return names[-1]

    yield name
    back = {"type": "workshop", "workshop_id": "W2", "available": True, "wait_h": 0, "time": now()}
    service.write("state", back, *(update("cleared", each) for each in names))
    wait_until(lambda: not service.redis.exists(service.key("open")), "every alarm to close")


def now(minutes=0):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def update(kind, vehicle_id, **fields):
    return {"type": kind, "vehicle_id": vehicle_id, "time": now(), **fields}


def alarm(vehicle_id, code="SPN 110", lamp="amber", **fields):
    stops = [{"customer": place, "deadline": now(100)} for place in CUSTOMERS]
    return {
        "alarm_id": f"alarm/{vehicle_id}",
        "vehicle_id": vehicle_id,
        "time": now(),
        "location": START,
        "fault": {"code": code, "lamp": lamp},
        "mission": {"stops": stops},
        **fields,
    }


def latest(service, vehicle_id):
    return [each for each in service.answers() if each["vehicle_id"] == vehicle_id][-1]


def downloaded(person, link_name):
    with person.page.expect_download() as download:
        person.use(person.page.get_by_role("link", name=link_name).first)
    return Path(download.value.path()).read_text(encoding="utf-8-sig")


def two_choose_at_once(anna, bo, vehicle_id, check):
    for person in (anna, bo):
        person.open_truck(vehicle_id)
        expect(person.page.locator(".advice h2")).to_contain_text("Quick Fit")
    expect(anna.page.locator(".fault")).to_contain_text("Coolant temperature")
    expect(anna.page.locator(".instruction")).to_contain_text("Watch the gauge.")
    for what_and_cost in (".advice h2", ".fleet-cost dd", ".reasons li >> nth=0", ".plan-buttons .primary"):
        expect(anna.page.locator(what_and_cost)).to_be_in_viewport()
    check()

    for person in (anna, bo):
        person.press("Choose this plan")
    expect(anna.dialog).to_contain_text("It books a bay at Quick Fit")
    expect(anna.dialog.get_by_label("Your name")).to_have_count(0)
    anna.type("Note", NOTE)
    bo.type("Your name", "Bo")
    check()
    anna.press("Choose this plan")
    anna.sees_it_taken(vehicle_id)
    # The new revision reaches Bo's page while his dialog is open, and he still chooses from the old one.
    expect(bo.page.locator(".choice")).to_contain_text(
        re.compile("Chosen by anna.*bay is booked at Quick Fit")
    )
    bo.press("Choose this plan")
    expect(bo.dialog.get_by_role("alert")).to_contain_text("Not taken. Anna chose first")
    bo.press("See how things stand")
    expect(bo.page.locator(".advice .choice-note")).to_have_text(NOTE)


def hand_over(anna, vehicle_id, check):
    anna.press("Hand over")
    anna.press("Copy the text")
    expect(anna.dialog).to_contain_text("Copied")
    text = anna.page.evaluate("navigator.clipboard.readText()")
    assert all(words in text for words in (vehicle_id, "Coolant temperature", "1 Herr Street"))
    assert len(ElementTree.fromstring(downloaded(anna, "Route as GPX")).findall(".//{*}trkpt")) > 10
    expect(anna.dialog.get_by_role("link", name="717-555-0101")).to_have_attribute("href", "tel:7175550101")
    check()
    with anna.page.expect_popup() as sheet:
        anna.use(anna.page.get_by_role("link", name="Open its sheet"))
    expect(sheet.value.locator("body")).to_contain_text(vehicle_id)
    sheet.value.close()
    anna.page.keyboard.press("Escape")
    expect(anna.dialog).to_have_count(0)


def choose_against_the_advice(bo, vehicle_id):
    """The bay has gone to another, so the advice has moved, and Quick Fit now means a wait."""
    bo.open_truck(vehicle_id)
    expect(bo.page.locator(".advice h2")).to_contain_text("Slow Lane")
    bo.press("Compare all")
    row = bo.page.locator(
        ".decisions tbody tr", has_text=re.compile(r"Go to workshop W1 \(Quick Fit\) first")
    )
    bo.tick(row.first.get_by_role("radio"))
    bo.use(row.first.get_by_role("button", name="Choose"))
    expect(bo.dialog).to_contain_text("This is not the advice. It is expected to cost")
    expect(bo.dialog.get_by_label("Your name")).to_have_count(0)
    bo.press("Choose this plan")
    bo.sees_it_taken(vehicle_id)
    expect(bo.page.locator(".choice")).to_contain_text("Chosen by Bo")


def report_a_breakdown(anna, vehicle_id, check):
    anna.open_truck(vehicle_id)
    anna.press("Report a breakdown")
    anna.pick_on_the_map()
    expect(anna.dialog.get_by_label("Where it stands")).to_have_value(re.compile(r"^40\.\d+, -76\.\d+$"))
    expect(anna.dialog).to_contain_text(re.compile(r"Nearest road: .+, \d+ (m|ft) away"))
    check()
    anna.press("Report the breakdown")
    anna.sees_it_taken("has broken down")
    expect(anna.page.locator(".banner").first).to_contain_text("Broken down")
    expect(anna.page.locator(".advice h2")).to_contain_text("towed")
    assert anna.page.locator(".route.tow").get_attribute("d").count("L") > 1, "a tow follows the roads"


def close_and_look_it_up(anna, vehicle_id, check):
    anna.open_truck(vehicle_id)
    anna.press("Mark a stop served")
    anna.press("Mark as served")
    anna.sees_it_taken("has served stop 1")
    expect(anna.page.locator(".view")).to_contain_text(re.compile("Stop 1 was marked as served|1 served"))
    anna.press("Close the alarm")
    anna.type("How it ended", "Mended")
    anna.press("Close the alarm")
    expect(anna.page.locator(".outdated")).to_contain_text("This alarm is closed")
    expect(anna.page.locator(".toolbar, .plan-buttons")).to_have_count(0)

    anna.go_to("history")
    anna.type(re.compile("^Find$"), vehicle_id)
    expect(anna.page.locator(".closed-alarms > li")).to_have_count(1)
    anna.use(anna.page.locator(".closed-alarms summary"))
    events = anna.page.locator(".events li")
    expect(events).to_contain_text(["Advised", "Chosen by anna", "Choice refused by Bo", "Closed by anna"])
    expect(anna.page.locator(".events .choice-note")).to_have_text([NOTE, "Mended"])
    check()
    [row] = csv.DictReader(io.StringIO(downloaded(anna, "Export as CSV")))
    assert (row["vehicle_id"], row["chosen_by"], row["chosen_note"]) == (vehicle_id, "anna", f"'{NOTE}")


@pytest.mark.parametrize(
    ("hands", "anna_width", "bo_width", "theme"),
    [(MOUSE, WIDE, NARROW, "light"), (KEYBOARD, NARROW, WIDE, "dark")],
    ids=["mouse", "keyboard"],
)
def test_three_alarms_one_bay_a_breakdown_and_two_dispatchers(
    browser, service, trucks, hands, anna_width, bo_width, theme
):
    first, second, third = map(trucks, "abc")
    service.write("alarms", *map(alarm, (first, second, third)))
    service.wait_settled()
    options = {"color_scheme": theme, "permissions": ["clipboard-read", "clipboard-write"]}
    with (
        at_the_desk(
            browser, service.gateway, service.tokens["anna"], hands, viewport=anna_width, **options
        ) as anna,
        at_the_desk(browser, service.gateway, TOKEN, hands, viewport=bo_width) as bo,
    ):

        def check():
            assert_accessible(anna.page)

        expect(anna.page).to_have_title("(3) limphome")
        two_choose_at_once(anna, bo, first, check)
        hand_over(anna, first, check)
        choose_against_the_advice(bo, second)
        bays = [latest(service, name)["choice"]["bay"] for name in (first, second)]
        assert bays[0]["end"] <= bays[1]["start"]

        report_a_breakdown(anna, third, check)
        anna.show_list()
        rows = [
            "Needs a decision",
            re.compile(f"{third}.*Broken down"),
            "Under way",
            "Chosen by",
            "Chosen by",
        ]
        expect(anna.page.locator("#alarms li")).to_contain_text(rows)
        expect(anna.page).to_have_title("(1) limphome")
        check()

        anna.go_to("map")
        expect(anna.page.locator(".bookings bdi")).to_have_text([first, second])
        expect(anna.page.locator(".vehicle-pin")).to_have_count(3)
        assert road_pixels(anna.page) > 5000
        expect(anna.page.locator(".credit")).to_contain_text("OpenStreetMap")
        check()
        anna.press("Change Slow Lane")
        anna.tick(anna.dialog.get_by_label("No, it is out"))
        anna.press("Save")
        anna.sees_it_taken("Slow Lane is out")
        expect(anna.page.locator(".workshops .tag")).to_have_text("Out")

        close_and_look_it_up(anna, first, check)
        assert anna.page.locator("main img, aside img, b").count() == 0


def test_a_driver_rings_in_with_a_red_lamp_and_a_viewer_only_looks(browser, service, trucks):
    vehicle_id = trucks("d")
    with (
        at_the_desk(browser, service.gateway, service.tokens["anna"], KEYBOARD) as anna,
        at_the_desk(browser, service.gateway, service.tokens["vera"]) as vera,
    ):
        vera.page.add_init_script(CATCH_NOTIFICATIONS)
        vera.page.reload()
        vera.press("Notify me of red lamps")

        anna.go_to("raise")
        anna.type(re.compile("^Truck ?Its id"), vehicle_id)
        anna.tick(anna.page.get_by_label("Red: it must stop"))
        anna.type("What the driver says", MARKUP)
        anna.press("Raise the alarm")
        expect(anna.page.locator(".refusal")).to_contain_text(
            re.compile("Not taken.*stop.*no position is known")
        )
        expect(vera.page).to_have_title(f"STOP {vehicle_id}, no advice · (1) limphome")
        expect(vera.page.locator("#alarms a")).to_contain_text("Alarm refused")

        anna.pick_on_the_map()
        assert_accessible(anna.page)
        anna.press("Raise the alarm")
        expect(anna.page.locator(".stop-lamp")).to_be_visible()
        expect(anna.page.locator(".fault")).to_contain_text(MARKUP)
        expect(anna.page.locator("tr.forbidden button.small")).to_have_count(0)
        expect(vera.page).to_have_title(f"STOP {vehicle_id} · (1) limphome")
        expect(vera.page.locator("#icon")).to_have_attribute("href", re.compile("stop-icon"))
        order = f"STOP: red lamp on {vehicle_id}. The truck must stop as soon as it is safe."
        told = [f"{order} There is no advice: ring the driver.", f"{order} A plan is ready."]
        assert vera.page.evaluate("notified") == told

        vera.open_truck(vehicle_id)
        expect(vera.page.locator("#caller")).to_contain_text("View only")
        expect(vera.page.get_by_role("button", name="…")).to_have_count(0)
        expect(vera.page.locator("#to-raise")).to_be_hidden()
        assert_accessible(vera.page)
        vera.go_to("map")
        expect(vera.page.locator(".place.red-lamp")).to_have_text(f"STOP {vehicle_id}")
        expect(vera.page.get_by_role("button", name="Change")).to_have_count(0)

    close = {"type": "close", "alarm_id": latest(service, vehicle_id)["alarm_id"]}
    as_vera = {"Authorization": f"Bearer {service.tokens['vera']}"}
    assert service.gateway.post("/page/actions", json=close, headers=as_vera).status_code == 403


def test_the_map_follows_a_truck_and_shows_a_closure_and_a_wait(browser, service, trucks):
    vehicle_id = trucks("e")
    service.write("alarms", alarm(vehicle_id), alarm(vehicle_id, "P0001", alarm_id="its-second"))
    link_id = service.site.link_id(0)
    closure = {"type": "traffic", "link_id": link_id, "closed": True, "time": now(), "valid_until": now(60)}
    service.write("state", closure)
    service.wait_settled()
    with at_the_desk(browser, service.gateway, TOKEN) as bo:
        expect(bo.page.locator("#alarms a")).to_contain_text([f"{vehicle_id}2 alarms"])
        expect(bo.page.locator(".closures li")).to_contain_text([re.compile(r"is closed until .*\d\d:\d\d")])
        expect(bo.page.locator(".route.closure")).to_have_count(1)
        pin = bo.page.locator(".vehicle-pin .pin")
        x, y = centre(pin)

        service.write("state", update("position", vehicle_id, location=FARTHER))
        bo.press("Change Slow Lane")
        bo.type("Wait before a repair", "45")
        bo.press("Save")
        expect(bo.page.locator(".workshops")).to_contain_text("wait 45 min")
        wait_until(lambda: centre(pin)[0] > x + 10 and centre(pin)[1] < y - 10, "a move to the north-east")

        pin.click()
        expect(bo.page.locator(".other-alarms")).to_contain_text(
            "another open alarm: Engine or transmission fault"
        )


def test_a_van_a_spare_and_a_drivers_break_are_shown(browser, service, trucks):
    mended, relieved = trucks("f"), trucks("g")
    urgent = alarm(relieved)
    urgent["mission"] = {"stops": [{"customer": CUSTOMERS[0], "deadline": now(20)}], "delay_hour_cost": 5000}
    urgent["remaining_life"] = {"distribution": "normal", "mean": 4, "std": 0.3, "unit": "km"}
    service.write("alarms", alarm(mended, "SPN 167"), urgent)
    with at_the_desk(browser, service.gateway, service.tokens["anna"]) as anna:
        page = anna.page
        anna.open_truck(mended)
        expect(page.locator(".figures")).to_contain_text("The van comes")
        expect(page.locator(".costs")).to_contain_text("Van call-out")
        assert page.locator(".route.help").get_attribute("d").count("L") > 1

        anna.press("Driver’s hours")
        anna.type("Hours of driving until a break", "0")
        anna.press("Save")
        anna.sees_it_taken("hours")
        anna.press("Choose this plan")
        anna.press("Choose this plan")
        expect(page.locator(".is-chosen, .refusal:not(:empty)")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.locator(".journey")).to_contain_text("the driver has 0 min until a break")
        expect(page.locator(".timeline [data-flag=Break]")).to_have_count(1)

        anna.open_truck(relieved)
        expect(page.locator(".timeline [data-flag=Hand-over]")).to_have_count(1)
        expect(page.locator(".place.spare.shown")).to_have_text("Old Blue")
        anna.press("Choose this plan")
        expect(anna.dialog).to_contain_text("It reserves Old Blue")
        anna.press("Choose this plan")
        anna.sees_it_taken(relieved)
        anna.press("Hand over")
        expect(anna.dialog.locator("h3")).to_contain_text(
            ["the driver", "spare truck’s driver", "the workshop"]
        )
        anna.press("Done")
        anna.go_to("map")
        expect(page.locator(".spares")).to_contain_text(f"reserved for {relieved}")
