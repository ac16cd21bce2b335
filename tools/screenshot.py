"""Writes the README's picture of the live page: `python -m tools.screenshot`. It needs Chromium."""

import re
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browsers import chromium, watched_page

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "page.png"


def main() -> None:
    command = [sys.executable, "-m", "limphome", "demo", "--serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as demo:
        try:
            url = first_url(demo.stdout or ())
            photograph(f"{url}#alarm=case-1")
        finally:
            demo.terminate()
    print(f"Wrote {PICTURE}")


def first_url(lines: Iterable[str]) -> str:
    for line in lines:
        if url := re.search(r"http://\S+", line):
            return url.group()
    raise SystemExit("the demo ended without printing its address")


def photograph(url: str) -> None:
    size = {"width": 1440, "height": 1130}
    with chromium() as browser, watched_page(browser, size, device_scale_factor=1.5) as page:
        page.goto(url)
        expect(page.locator("#pulse")).to_have_text("Live")
        page.locator(".leaflet-roads-pane canvas").wait_for(state="attached")
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
