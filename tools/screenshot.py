"""Writes the README's picture of the live page: `python -m tools.screenshot`. It needs Chromium."""

import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.support import e4
from tests.support.browsers import chromium, wait_for_roads, watched_page
from tests.support.gateways import start_gateway
from tests.support.services import loaded_service

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "page.png"
TOUR = e4.tour()
OTHER_ALARMS = [
    e4.case(1, vehicle_id="truck-4"),
    e4.case(2, vehicle_id="truck-9", broken_down=True),
]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site = e4.copy_site(folder / "site", site=f'currency = "€"\n{e4.priced()}')
        with loaded_service(folder, site) as service:
            service.start("ingress")
            service.start_worker()
            for alarm in (TOUR, *OTHER_ALARMS):
                service.ask(alarm)
            photograph(f"{start_gateway(service).url}/#alarm={TOUR['alarm_id']}")
    print(f"Wrote {PICTURE}")


def photograph(url: str) -> None:
    size = {"width": 1480, "height": 1625}
    with chromium() as browser, watched_page(browser, size, device_scale_factor=1.5) as page:
        page.goto(url)
        expect(page.locator("#pulse")).to_have_text("Live")
        wait_for_roads(page)
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
