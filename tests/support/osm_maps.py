"""Small made-up OpenStreetMap files. A node is at (x, y) metres east and north of 50° N, 8° E."""

import csv
import math
from xml.sax.saxutils import quoteattr

from limphome.site.osm.importer import import_osm

# A two-way cross with its middle at node 1: ways 12 (west), 13 (east), 14 (north) and 15 (south).
CROSS_NODES = {1: (0, 0), 2: (-400, 0), 3: (400, 0), 4: (0, 400), 5: (0, -400)}
STREET = {"highway": "residential"}
CROSS_WAYS = {10 + end: ([1, end], STREET) for end in (2, 3, 4, 5)}


def lat_lon(x, y):
    return 50 + y / 111_195, 8 + x / 111_195 / math.cos(math.radians(50))


def write_map(path, nodes=CROSS_NODES, ways=CROSS_WAYS, relations=(), *, backwards=False):
    """Nodes are {id: (x, y, [tags])}, ways {id: (node ids, tags)}, relations (tags, "from w1, via n2")."""
    records = []
    for node_id, (x, y, *tags) in nodes.items():
        lat, lon = lat_lon(x, y)
        records.append(f'<node id="{node_id}" lat="{lat:.7f}" lon="{lon:.7f}">{_tags(*tags)}</node>')
    for way_id, (refs, tags) in ways.items():
        inner = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        records.append(f'<way id="{way_id}">{inner}{_tags(tags)}</way>')
    for number, (tags, members) in enumerate(relations, 1):
        inner = "".join(
            f'<member type="{"node" if ref[0] == "n" else "way"}" ref="{ref[1:]}" role="{role}"/>'
            for role, ref in map(str.split, members.split(","))
        )
        records.append(f'<relation id="{number}">{inner}{_tags({"type": "restriction"} | tags)}</relation>')
    body = "\n".join(records[::-1] if backwards else records)
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n', "utf-8")
    return path


def write_sheet(path, *places):
    """Workshops W1, W2, … at each (x, y)."""
    rows = ["W{},{:.7f},{:.7f},2,4".format(number, *lat_lon(*at)) for number, at in enumerate(places, 1)]
    path.write_text("\n".join(["workshop_id,lat,lon,repair_h,breakdown_repair_h", *rows, ""]))
    return path


def import_map(folder, *parts, workshop=(0, 0), **options):
    """Import into `folder / "site"`, and return what the import says."""
    source, sheet = write_map(folder / "map.osm", *parts, **options), write_sheet(folder / "w.csv", workshop)
    return import_osm(source, folder / "site", "Europe/Berlin", sheet)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _tags(tags=None):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in (tags or {}).items())
