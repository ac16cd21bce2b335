"""Run `import volumes`, and read back from the loaded site how many vehicles a day each link has."""

import json

import numpy as np
from click.testing import CliRunner

from limphome.cli.main import main
from tests.support.osm_maps import lat_lon


def import_volumes(site, content, options="", *, name="stations.csv"):
    """`content` is a path, or the text or bytes of a file."""
    path = content
    if isinstance(content, str | bytes):
        path = site.parent / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return CliRunner().invoke(main, ["import", "volumes", str(path), "--site", str(site), *options.split()])


def flows_vph(site, link, week_h):
    profiles = site.network.profiles
    profile = site.network.links["profile"][link]
    knots = slice(profiles.starts[profile], profiles.starts[profile + 1])
    return np.interp(week_h, profiles.week_h[knots], profiles.flow_vph[knots])


def vehicles_per_day(site, link):
    """The week's flow, added up in quarters of an hour."""
    return 24 * flows_vph(site, link, np.arange(0.125, 168, 0.25)).mean()


def at(x, y):
    """The cells `lat,lon`."""
    return "{:.7f},{:.7f}".format(*lat_lon(x, y))


def feature(kind, points, **properties):
    positions = [lat_lon(*point)[::-1] for point in points]
    geometry = {"type": kind, "coordinates": positions[0] if kind == "Point" else positions}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})
