"""One answer as one HTML file that needs no network."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from limphome.messages.recommendation import OPERATOR, Recommendation
from limphome.site.site import Site
from limphome.web.page.roads.build import road_tiles
from limphome.web.page.roads.for_report import embedded_roads

_HERE = Path(__file__).parent
_STYLES = ("vendor/leaflet/leaflet.css", "static/base.css", "static/view.css")
_LIBRARIES = ("vendor/leaflet/leaflet.js", "vendor/d3/d3.min.js")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
_SOURCE_MAP = re.compile(r"^//# sourceMappingURL=.*", re.MULTILINE)
_GRAVEST_WARNINGS = ("red_stop_lamp", "delivery_not_planned")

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
<main class="report"><noscript>{advice}<p>The map and the plot need JavaScript.</p></noscript></main>
<script type="application/json" id="data">{data}</script>
<script>{libraries}</script>
<script type="module">{script}</script>
</body>
</html>
"""


def render_report(site: Site, answer: Recommendation) -> str:
    style = "\n".join(map(_read, _STYLES))
    libraries = "\n".join(map(_with_licence, _LIBRARIES))
    script = _bundle("report.js", included=set())
    policy = (
        f"default-src 'none'; script-src {_policy_hash(libraries)} {_policy_hash(script)}; "
        f"style-src {_policy_hash(style)}; img-src data:; base-uri 'none'; form-action 'none'"
    )
    data = {"answer": answer.model_dump(mode="json"), "roads": embedded_roads(road_tiles(site), answer)}
    return _DOCUMENT.format(
        policy=policy,
        title=html.escape(f"{answer.vehicle_id}, alarm {answer.alarm_id} · limphome"),
        # Mail and file previews run no scripts, and must still show the advice.
        advice=_paragraphs(_advice_texts(answer)) + _folded_notes(answer),
        style=style,
        # With no `<` in it, users' text can neither end the element nor open a comment.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        libraries=libraries,
        script=script,
    )


def _advice_texts(answer: Recommendation) -> Iterator[str]:
    warnings = [notice for notice in answer.warnings if notice.audience != OPERATOR]
    yield f"Vehicle {answer.vehicle_id}, alarm {answer.alarm_id}."
    if answer.broken_down:
        yield "This truck has broken down."
    yield from (notice.message for notice in warnings if notice.code in _GRAVEST_WARNINGS)
    yield from answer.reasons
    if answer.prices.placeholder:
        yield "The money is at placeholder prices."
    yield from (f"Warning: {notice.message}" for notice in warnings if notice.code not in _GRAVEST_WARNINGS)


def _folded_notes(answer: Recommendation) -> str:
    notes = [notice.message for notice in answer.warnings if notice.audience == OPERATOR]
    if not notes:
        return ""
    heading = "Some inputs may be guesses. Notes for whoever runs limphome"
    return f"<details><summary>{heading}</summary>{_paragraphs(notes)}</details>"


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(text)}</p>" for text in texts)


def _bundle(name: str, included: set[str]) -> str:
    """A module after those that it imports, as one module. So top-level names must differ between files."""
    if name in included:
        return ""
    included.add(name)
    source = _read(f"static/{name}")
    dependencies = "".join(_bundle(imported, included) for imported in _IMPORT.findall(source))
    without_imports = _IMPORT.sub("", source)
    return dependencies + _EXPORT.sub("", without_imports)


def _with_licence(name: str) -> str:
    licence = _read(str(Path(name).with_name("LICENSE")))
    return f"/*\n{licence}*/\n{_SOURCE_MAP.sub('', _read(name))}"


def _read(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _policy_hash(text: str) -> str:
    """How a Content-Security-Policy allows one inline script or style."""
    digest = hashlib.sha256(text.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
