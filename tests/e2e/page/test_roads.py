"""The map's roads on a trip of 430 km: from the gateway, and in a report."""

import itertools
import re

import httpx
import pytest
from playwright.sync_api import expect

from limphome.web.page.roads import for_report
from tests.support import e4
from tests.support.browsers import road_pixels, wait_for_roads, watched_page
from tests.support.drawn_roads import (
    ROOM_FOR_TWO_TOWNS_BYTES,
    WEST_TOWN,
    lines_in_tile,
    long_trip,
    three_towns_site,
    tile_at,
)
from tests.support.gateways import TOKEN, start_gateway
from tests.support.services import loaded_service
from tests.support.stores import wait_until

# The motorway alone covers less than a third of this, however it is drawn.
PIXELS_OF_A_TOWN = 20_000


@pytest.fixture(scope="module")
def towns_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("towns")
    three_towns_site(folder)
    return folder


@pytest.fixture(scope="module")
def service(towns_folder, tmp_path_factory):
    with loaded_service(tmp_path_factory.mktemp("roads"), towns_folder, gateway_token=TOKEN) as running:
        running.start("ingress")
        running.start_worker()
        running.gateway = start_gateway(running)
        running.ask(long_trip())
        yield running


def current_roads(gateway):
    return wait_until(lambda: gateway.get("/page/roads/current").json(), "the tiles")


def centre_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def zoom_in_on(page, selector, times):
    """Drags the place to the middle of the map before each step."""
    x, y = centre_of(page.locator(".map"))
    for _ in range(times):
        place_x, place_y = centre_of(page.locator(selector))
        page.mouse.move(x, y - 60)
        page.mouse.down()
        page.mouse.move(2 * x - place_x, 2 * y - 60 - place_y)
        page.mouse.up()
        page.locator(".leaflet-control-zoom-in").dispatch_event("click")
    wait_for_roads(page)


def overlap(one, other):
    axes = (("x", "width"), ("y", "height"))
    return all(one[at] < other[at] + other[size] and other[at] < one[at] + one[size] for at, size in axes)


def test_the_live_map_loads_streets_as_it_zooms_in_and_no_tile_twice(browser, service):
    with watched_page(browser, http_credentials={"username": "x", "password": TOKEN}) as page:
        tiles = []
        page.on("request", lambda request: tiles.extend(re.findall(r"/roads/\w+/(\d+/\d+/\d+)", request.url)))
        page.goto(f"{service.gateway.url}/#alarm={long_trip()['alarm_id']}")
        assert 500 < road_pixels(page) < PIXELS_OF_A_TOWN
        assert {name.split("/")[0] for name in tiles} == {"7"}
        map_box = page.locator(".map").bounding_box()
        assert all(overlap(pin.bounding_box(), map_box) for pin in page.locator(".place .pin").all())
        labels = [label.bounding_box() for label in page.locator(".place .label:visible").all()]
        assert not any(overlap(*pair) for pair in itertools.combinations(labels, 2))
        expect(page.locator(".place.shown .label")).to_be_visible()

        zoom_in_on(page, ".place.truck .pin", 7)
        assert road_pixels(page) > PIXELS_OF_A_TOWN
        assert "/".join(map(str, tile_at(*WEST_TOWN, 13))) in tiles
        assert len(tiles) == len(set(tiles))
        expect(page.locator(".roads-note")).to_be_hidden()


def test_the_map_says_while_its_roads_are_prepared_and_then_draws_them(browser, service):
    with watched_page(browser, http_credentials={"username": "x", "password": TOKEN}) as page:
        page.route("**/page/roads/current*", lambda route: route.fulfill(body="null"))
        page.goto(f"{service.gateway.url}/#alarm={long_trip()['alarm_id']}")
        expect(page.locator(".roads-note")).to_have_text("The roads are being prepared")
        expect(page.locator(".place.truck .label")).to_be_visible()
        page.unroute_all()
        assert road_pixels(page) > 500
        expect(page.locator(".roads-note")).to_be_hidden()


def test_a_report_has_the_streets_at_the_customer_and_says_where_it_has_none(
    report, towns_folder, monkeypatch
):
    monkeypatch.setattr(for_report, "MAX_ROAD_BYTES", ROOM_FOR_TWO_TOWNS_BYTES)
    with report(long_trip(), towns_folder) as page:
        assert road_pixels(page) > 500
        zoom_in_on(page, ".place.customer .pin", 9)
        assert road_pixels(page) > PIXELS_OF_A_TOWN
        expect(page.locator(".roads-note")).to_be_hidden()

        page.reload()
        wait_for_roads(page)
        for _ in range(6):
            page.locator(".leaflet-control-zoom-in").dispatch_event("click")
        expect(page.locator(".roads-note")).to_be_visible()
        assert 500 < road_pixels(page) < PIXELS_OF_A_TOWN  # the motorway, from a coarser tile


def test_a_tile_is_behind_the_token_and_a_bad_address_is_refused(service):
    gateway = service.gateway
    base = f"/page/roads/{current_roads(gateway)['version']}"
    tile = tile_at(*WEST_TOWN, 13)
    path = "/".join([base, *map(str, tile)])
    assert httpx.get(gateway.url + path, trust_env=False).status_code == 401
    response = gateway.get(path)
    assert response.headers["cache-control"].startswith("private, max-age=")
    assert len(lines_in_tile(tile, response.json()[3])) > 100
    assert gateway.get(f"{base}/13/0/0").json() == []

    bad_fields = {"12/0/0": "zoom", f"{10**30}/0/0": "zoom", "1/2/0": "x", "1/0/-1": "y", "1/0/nan": "y"}
    for address, field in bad_fields.items():
        refusal = gateway.get(f"{base}/{address}")
        assert (refusal.status_code, refusal.json()["field"]) == (422, field)
        assert refusal.headers["cache-control"] == "no-store"


def test_the_route_of_version_1_0_still_gives_the_roads_in_a_circle(service):
    layers = service.gateway.get("/page/roads?lat=50&lon=11&radius_m=2000").json()
    assert [layer["rank"] for layer in layers] == [0, 3]
    assert all(len(layer["steps"]) == 2 * sum(layer["lengths"]) for layer in layers)
    for query in ("lat=nan&lon=0&radius_m=1", "lat=58&lon=15&radius_m=0"):
        assert service.gateway.get(f"/page/roads?{query}").status_code == 422


def test_other_roads_have_another_version_and_the_old_one_is_refused(service, towns_folder):
    old_version = current_roads(service.gateway)["version"]
    service.load(e4.SITE)
    assert current_roads(service.gateway)["version"] != old_version
    assert service.gateway.get(f"/page/roads/{old_version}/1/1/0").status_code == 404
    service.load(towns_folder)
    # A gateway that has not yet seen a version finds it when a page asks for it.
    assert any(service.gateway.get(f"/page/roads/{old_version}/1/1/0").json())
