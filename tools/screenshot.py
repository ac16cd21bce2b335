"""Writes the live page's pictures, from the demo: `python -m tools.screenshot`. It needs Chromium."""

import re
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browsers import chromium, wait_for_roads, watched_page
from tests.support.services import Service
from tests.support.stores import wait_until

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SIZE = {"width": 1440, "height": 860}
RED_LAMP_WITHIN_MS = 180_000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Service(None, folder) as machine:
        demo = machine.start("demo", "--serve", "--port", 0)
        url = wait_until(lambda: re.search(r"page is at (\S+)", demo.output()), "the address", 300)[1]
        with chromium() as browser, watched_page(browser, SIZE, device_scale_factor=1.5) as page:
            page.goto(url)
            for vehicle_id in ("truck-4", "truck-8"):
                choose_the_advice(page, vehicle_id)
            page.locator("#red-lamps a").wait_for(timeout=RED_LAMP_WITHIN_MS)

            page.locator("#to-map").click()
            page.locator(".place.red-lamp .pin").wait_for()
            photograph(page, "now.png")
            page.set_viewport_size(SIZE | {"height": 1062})
            open_truck(page, "truck-8")
            photograph(page, "page.png")
        demo.stop()


def open_truck(page, vehicle_id: str) -> None:
    page.locator(f"#alarms [data-key={vehicle_id}]").click()
    expect(page.locator("main h1")).to_have_text(vehicle_id)


def choose_the_advice(page, vehicle_id: str) -> None:
    open_truck(page, vehicle_id)
    page.get_by_role("button", name="Choose this plan").click()
    for name_field in page.get_by_label("Your name").all():
        name_field.fill("Day desk")
    page.locator("dialog [type=submit]").click()
    page.locator(".is-chosen").wait_for()


def photograph(page, name: str) -> None:
    page.mouse.move(0, 0)
    wait_for_roads(page)
    page.screenshot(path=IMAGES / name)
    print(f"Wrote {IMAGES / name}")


if __name__ == "__main__":
    main()
