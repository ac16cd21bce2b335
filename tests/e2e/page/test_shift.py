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
                "north": add_token(store, "north", Role.DISPATCHER),
                "viewer": add_token(store, "viewer", Role.VIEWER),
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


def two_choose_at_once(north, south, vehicle_id, check):
    for person in (north, south):
        person.open_truck(vehicle_id)
        expect(person.page.locator(".advice h2")).to_contain_text("Quick Fit")
    expect(north.page.locator(".fault")).to_contain_text("Coolant temperature")
    expect(north.page.locator(".instruction")).to_contain_text("Watch the gauge.")
    for what_and_cost in (".advice h2", ".fleet-cost dd", ".reasons li >> nth=0", ".plan-buttons .primary"):
        expect(north.page.locator(what_and_cost)).to_be_in_viewport()
    check()

    for person in (north, south):
        person.press("Choose this plan")
    expect(north.dialog).to_contain_text("It books a bay at Quick Fit")
    expect(north.dialog.get_by_label("Your name")).to_have_count(0)
    north.type("Note", NOTE)
    south.type("Your name", "South")
    check()
    north.press("Choose this plan")
    north.sees_it_taken(vehicle_id)
    # The new revision reaches South's page while its dialog is open, which still chooses from the old one.
    expect(south.page.locator(".choice")).to_contain_text(
        re.compile("Chosen by north.*bay is booked at Quick Fit")
    )
    south.press("Choose this plan")
    expect(south.dialog.get_by_role("alert")).to_contain_text("Not taken. North chose first")
    south.press("See how things stand")
    expect(south.page.locator(".advice .choice-note")).to_have_text(NOTE)


def hand_over(north, vehicle_id, check):
    north.press("Hand over")
    north.press("Copy the text")
    expect(north.dialog).to_contain_text("Copied")
    text = north.page.evaluate("navigator.clipboard.readText()")
    assert all(words in text for words in (vehicle_id, "Coolant temperature", "1 Herr Street"))
    assert len(ElementTree.fromstring(downloaded(north, "Route as GPX")).findall(".//{*}trkpt")) > 10
    expect(north.dialog.get_by_role("link", name="717-555-0101")).to_have_attribute("href", "tel:7175550101")
    check()
    with north.page.expect_popup() as sheet:
        north.use(north.page.get_by_role("link", name="Open its sheet"))
    expect(sheet.value.locator("body")).to_contain_text(vehicle_id)
    sheet.value.close()
    north.page.keyboard.press("Escape")
    expect(north.dialog).to_have_count(0)


def choose_against_the_advice(south, vehicle_id):
    """The bay has gone to another, so the advice has moved, and Quick Fit now means a wait."""
    south.open_truck(vehicle_id)
    expect(south.page.locator(".advice h2")).to_contain_text("Slow Lane")
    south.press("Compare all")
    row = south.page.locator(
        ".decisions tbody tr", has_text=re.compile(r"Go to workshop W1 \(Quick Fit\) first")
    )
    south.tick(row.first.get_by_role("radio"))
    south.use(row.first.get_by_role("button", name="Choose"))
    expect(south.dialog).to_contain_text("This is not the advice. It is expected to cost")
    expect(south.dialog.get_by_label("Your name")).to_have_count(0)
    south.press("Choose this plan")
    south.sees_it_taken(vehicle_id)
    expect(south.page.locator(".choice")).to_contain_text("Chosen by South")


def report_a_breakdown(north, vehicle_id, check):
    north.open_truck(vehicle_id)
    north.press("Report a breakdown")
    north.pick_on_the_map()
    expect(north.dialog.get_by_label("Where it stands")).to_have_value(re.compile(r"^40\.\d+, -76\.\d+$"))
    expect(north.dialog).to_contain_text(re.compile(r"Nearest road: .+, \d+ (m|ft) away"))
    check()
    north.press("Report the breakdown")
    north.sees_it_taken("has broken down")
    expect(north.page.locator(".banner").first).to_contain_text("Broken down")
    expect(north.page.locator(".advice h2")).to_contain_text("towed")
    assert north.page.locator(".route.tow").get_attribute("d").count("L") > 1, "a tow follows the roads"


def close_and_look_it_up(north, vehicle_id, check):
    north.open_truck(vehicle_id)
    north.press("Mark a stop served")
    north.press("Mark as served")
    north.sees_it_taken("has served stop 1")
    expect(north.page.locator(".view")).to_contain_text(re.compile("Stop 1 was marked as served|1 served"))
    north.press("Close the alarm")
    north.type("How it ended", "Mended")
    north.press("Close the alarm")
    expect(north.page.locator(".outdated")).to_contain_text("This alarm is closed")
    expect(north.page.locator(".toolbar, .plan-buttons")).to_have_count(0)

    north.go_to("history")
    north.type(re.compile("^Find$"), vehicle_id)
    expect(north.page.locator(".closed-alarms > li")).to_have_count(1)
    north.use(north.page.locator(".closed-alarms summary"))
    events = north.page.locator(".events li")
    expect(events).to_contain_text(
        ["Advised", "Chosen by north", "Choice refused by South", "Closed by north"]
    )
    expect(north.page.locator(".events .choice-note")).to_have_text([NOTE, "Mended"])
    check()
    [row] = csv.DictReader(io.StringIO(downloaded(north, "Export as CSV")))
    assert (row["vehicle_id"], row["chosen_by"], row["chosen_note"]) == (vehicle_id, "north", f"'{NOTE}")


@pytest.mark.parametrize(
    ("hands", "north_width", "south_width", "theme"),
    [(MOUSE, WIDE, NARROW, "light"), (KEYBOARD, NARROW, WIDE, "dark")],
    ids=["mouse", "keyboard"],
)
def test_three_alarms_one_bay_a_breakdown_and_two_dispatchers(
    browser, service, trucks, hands, north_width, south_width, theme
):
    first, second, third = map(trucks, "abc")
    service.write("alarms", *map(alarm, (first, second, third)))
    service.wait_settled()
    options = {"color_scheme": theme, "permissions": ["clipboard-read", "clipboard-write"]}
    with (
        at_the_desk(
            browser, service.gateway, service.tokens["north"], hands, viewport=north_width, **options
        ) as north,
        at_the_desk(browser, service.gateway, TOKEN, hands, viewport=south_width) as south,
    ):

        def check():
            assert_accessible(north.page)

        expect(north.page).to_have_title("(3) limphome")
        two_choose_at_once(north, south, first, check)
        hand_over(north, first, check)
        choose_against_the_advice(south, second)
        bays = [latest(service, name)["choice"]["bay"] for name in (first, second)]
        assert bays[0]["end"] <= bays[1]["start"]

        report_a_breakdown(north, third, check)
        north.show_list()
        rows = [
            "Needs a decision",
            re.compile(f"{third}.*Broken down"),
            "Under way",
            "Chosen by",
            "Chosen by",
        ]
        expect(north.page.locator("#alarms li")).to_contain_text(rows)
        expect(north.page).to_have_title("(1) limphome")
        check()

        north.go_to("map")
        expect(north.page.locator(".bookings bdi")).to_have_text([first, second])
        expect(north.page.locator(".vehicle-pin")).to_have_count(3)
        assert road_pixels(north.page) > 5000
        expect(north.page.locator(".credit")).to_contain_text("OpenStreetMap")
        check()
        north.press("Change Slow Lane")
        north.tick(north.dialog.get_by_label("No, it is out"))
        north.press("Save")
        north.sees_it_taken("Slow Lane is out")
        expect(north.page.locator(".workshops .tag")).to_have_text("Out")

        close_and_look_it_up(north, first, check)
        assert north.page.locator("main img, aside img, b").count() == 0


def test_a_driver_rings_in_with_a_red_lamp_and_a_viewer_only_looks(browser, service, trucks):
    vehicle_id = trucks("d")
    with (
        at_the_desk(browser, service.gateway, service.tokens["north"], KEYBOARD) as north,
        at_the_desk(browser, service.gateway, service.tokens["viewer"]) as viewer,
    ):
        viewer.page.add_init_script(CATCH_NOTIFICATIONS)
        viewer.page.reload()
        viewer.press("Notify me of red lamps")

        north.go_to("raise")
        north.type(re.compile("^Truck ?Its id"), vehicle_id)
        north.tick(north.page.get_by_label("Red: it must stop"))
        north.type("What the driver says", MARKUP)
        north.press("Raise the alarm")
        expect(north.page.locator(".refusal")).to_contain_text(
            re.compile("Not taken.*stop.*no position is known")
        )
        expect(viewer.page).to_have_title(f"STOP {vehicle_id}, no advice · (1) limphome")
        expect(viewer.page.locator("#alarms a")).to_contain_text("Alarm refused")

        north.pick_on_the_map()
        assert_accessible(north.page)
        north.press("Raise the alarm")
        expect(north.page.locator(".stop-lamp")).to_be_visible()
        expect(north.page.locator(".fault")).to_contain_text(MARKUP)
        expect(north.page.locator("tr.forbidden button.small")).to_have_count(0)
        expect(viewer.page).to_have_title(f"STOP {vehicle_id} · (1) limphome")
        expect(viewer.page.locator("#icon")).to_have_attribute("href", re.compile("stop-icon"))
        order = f"STOP: red lamp on {vehicle_id}. The truck must stop as soon as it is safe."
        told = [f"{order} There is no advice: ring the driver.", f"{order} A plan is ready."]
        assert viewer.page.evaluate("notified") == told

        viewer.open_truck(vehicle_id)
        expect(viewer.page.locator("#caller")).to_contain_text("View only")
        expect(viewer.page.get_by_role("button", name="…")).to_have_count(0)
        expect(viewer.page.locator("#to-raise")).to_be_hidden()
        assert_accessible(viewer.page)
        viewer.go_to("map")
        expect(viewer.page.locator(".place.red-lamp")).to_have_text(f"STOP {vehicle_id}")
        expect(viewer.page.get_by_role("button", name="Change")).to_have_count(0)

    close = {"type": "close", "alarm_id": latest(service, vehicle_id)["alarm_id"]}
    as_viewer = {"Authorization": f"Bearer {service.tokens['viewer']}"}
    assert service.gateway.post("/page/actions", json=close, headers=as_viewer).status_code == 403


def test_the_map_follows_a_truck_and_shows_a_closure_and_a_wait(browser, service, trucks):
    vehicle_id = trucks("e")
    service.write("alarms", alarm(vehicle_id), alarm(vehicle_id, "P0001", alarm_id="its-second"))
    link_id = service.site.link_id(0)
    closure = {"type": "traffic", "link_id": link_id, "closed": True, "time": now(), "valid_until": now(60)}
    service.write("state", closure)
    service.wait_settled()
    with at_the_desk(browser, service.gateway, TOKEN) as south:
        expect(south.page.locator("#alarms a")).to_contain_text([f"{vehicle_id}2 alarms"])
        expect(south.page.locator(".closures li")).to_contain_text(
            [re.compile(r"is closed until .*\d\d:\d\d")]
        )
        expect(south.page.locator(".route.closure")).to_have_count(1)
        pin = south.page.locator(".vehicle-pin .pin")
        x, y = centre(pin)

        service.write("state", update("position", vehicle_id, location=FARTHER))
        south.press("Change Slow Lane")
        south.type("Wait before a repair", "45")
        south.press("Save")
        expect(south.page.locator(".workshops")).to_contain_text("wait 45 min")
        wait_until(lambda: centre(pin)[0] > x + 10 and centre(pin)[1] < y - 10, "a move to the north-east")

        pin.click()
        expect(south.page.locator(".other-alarms")).to_contain_text(
            "another open alarm: Engine or transmission fault"
        )


def test_a_van_a_spare_and_a_drivers_break_are_shown(browser, service, trucks):
    mended, relieved = trucks("f"), trucks("g")
    urgent = alarm(relieved)
    urgent["mission"] = {"stops": [{"customer": CUSTOMERS[0], "deadline": now(20)}], "delay_hour_cost": 5000}
    urgent["remaining_life"] = {"distribution": "normal", "mean": 4, "std": 0.3, "unit": "km"}
    service.write("alarms", alarm(mended, "SPN 167"), urgent)
    with at_the_desk(browser, service.gateway, service.tokens["north"]) as north:
        page = north.page
        north.open_truck(mended)
        expect(page.locator(".figures")).to_contain_text("The van comes")
        expect(page.locator(".costs")).to_contain_text("Van call-out")
        assert page.locator(".route.help").get_attribute("d").count("L") > 1

        north.press("Driver’s hours")
        north.type("Hours of driving until a break", "0")
        north.press("Save")
        north.sees_it_taken("hours")
        north.press("Choose this plan")
        north.press("Choose this plan")
        expect(page.locator(".is-chosen, .refusal:not(:empty)")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.locator(".journey")).to_contain_text("the driver has 0 min until a break")
        expect(page.locator(".timeline [data-flag=Break]")).to_have_count(1)

        north.open_truck(relieved)
        expect(page.locator(".timeline [data-flag=Hand-over]")).to_have_count(1)
        expect(page.locator(".place.spare.shown")).to_have_text("Old Blue")
        north.press("Choose this plan")
        expect(north.dialog).to_contain_text("It reserves Old Blue")
        north.press("Choose this plan")
        north.sees_it_taken(relieved)
        north.press("Hand over")
        expect(north.dialog.locator("h3")).to_contain_text(
            ["the driver", "spare truck’s driver", "the workshop"]
        )
        north.press("Done")
        north.go_to("map")
        expect(page.locator(".spares")).to_contain_text(f"reserved for {relieved}")
