"""One answer as one HTML file that asks nothing of any host."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polyline

from limphome.messages.recommendation import Decision, Recommendation
from limphome.site.geometry.globe import distance_m, wrapped
from limphome.site.site import Site
from limphome.web.page.roads import Area, road_lines

_HERE = Path(__file__).parent
_STYLES = ("vendor/leaflet/leaflet.css", "static/base.css", "static/view.css")
_LIBRARIES = ("vendor/leaflet/leaflet.js", "vendor/d3/d3.min.js")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
_SOURCE_MAP = re.compile(r"^//# sourceMappingURL=.*", re.MULTILINE)
_CLOSE_UP_M = 2500

_DOCUMENT = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
<main class="report"><noscript><p>{advice}</p><p>The map and the plot need JavaScript.</p></noscript></main>
<script type="application/json" id="data">{data}</script>
<script>{libraries}</script>
<script type="module">{script}</script>
</body>
</html>
"""


def render_report(site: Site, answer: Recommendation) -> str:
    style = "\n".join(map(_read, _STYLES))
    libraries = "\n".join(map(_with_licence, _LIBRARIES))
    script = _flattened("report.js", set())
    policy = (
        f"default-src 'none'; script-src {_hash(libraries)} {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    data = {"answer": answer.model_dump(mode="json"), "roads": road_lines(site, _areas(answer))}
    return _DOCUMENT.format(
        policy=policy,
        title=html.escape(f"{answer.vehicle_id}, alarm {answer.alarm_id} · limphome"),
        # Mail and file previews run no scripts, and must still show the advice.
        advice="</p><p>".join(map(html.escape, _in_words(answer))),
        style=style,
        # With no `<` in it, users' text can neither end the element nor open a comment.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        libraries=libraries,
        script=script,
    )


def _in_words(answer: Recommendation) -> list[str]:
    lamp = [notice.message for notice in answer.warnings if notice.code == "red_stop_lamp"]
    others = [f"Warning: {notice.message}" for notice in answer.warnings if notice.message not in lamp]
    return [f"Vehicle {answer.vehicle_id}, alarm {answer.alarm_id}.", *lamp, *answer.reasons, *others]


def _areas(answer: Recommendation) -> Iterator[Area]:
    """The most detail around the truck and the pick, less along the other routes, and main roads beyond."""
    lat, lon = answer.places.truck.lat, answer.places.truck.lon
    if lat is None or lon is None:
        return
    yield Area(lat, lon, _CLOSE_UP_M, 30_000)
    yield _around(lat, lon, [answer.decision(answer.recommended)], 1.5, 100_000)
    yield _around(lat, lon, answer.decisions, 1.5, 70_000)
    yield _around(lat, lon, answer.decisions, 6, 30_000)


def _around(lat: float, lon: float, decisions: list[Decision], margin: float, max_points: int) -> Area:
    routes = (route for each in decisions for route in (each.first_route, each.second_route))
    lines = (polyline.decode(route.polyline) for route in routes if route and route.polyline)
    points = np.array([(lat, lon), *(point for line in lines for point in line)])
    points[:, 1] = lon + wrapped(points[:, 1] - lon)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius_m = max(float(distance_m(points, centre).max()), _CLOSE_UP_M)
    return Area(float(centre[0]), float(centre[1]), margin * radius_m, max_points)


def _flattened(name: str, seen: set[str]) -> str:
    """A module after those that it imports, as one module. So top-level names must differ between files."""
    if name in seen:
        return ""
    seen.add(name)
    source = _read(f"static/{name}")
    imported = "".join(_flattened(each, seen) for each in _IMPORT.findall(source))
    return imported + _EXPORT.sub("", _IMPORT.sub("", source))


def _with_licence(name: str) -> str:
    licence = _read(str(Path(name).with_name("LICENSE")))
    return f"/*\n{licence}*/\n{_SOURCE_MAP.sub('', _read(name))}"


def _read(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
