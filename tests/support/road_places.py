"""Places with a known answer on real maps, and judges that share no code with the matcher."""

import csv
import gzip
import json
import math
import random
import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import osmium
import shapely
import shapely.ops
from scipy.spatial import KDTree

from limphome.messages.road_place import RoadPlace
from limphome.site.geometry.shapes import link_shape
from limphome.site.matching import Mismatch
from limphome.site.osm.importer import import_osm
from tests.support.extracts import EXTRACTS
from tests.support.sites import M_PER_DEGREE

LIVE = EXTRACTS.parent / "live"
MAIN_TYPES = ("motorway", "trunk", "primary")
SIDES = ("north", "northEast", "east", "southEast", "south", "southWest", "west", "northWest")
END_TOLERANCE_M = 50  # noise moves each end along the road too


class Stretch(NamedTuple):
    links: list[int]
    line: shapely.LineString  # on the flat map, from a spot on the first link to one on the last
    road: str


class FlatMap:
    """A site in metres east and north of its first node."""

    def __init__(self, site):
        self.site = site
        self.origin = np.array(site.node_lat_lon(0))
        self.scale = M_PER_DEGREE * np.array([1, math.cos(math.radians(self.origin[0]))])

    def metres(self, points):
        return ((np.asarray(points) - self.origin) * self.scale)[..., ::-1]

    def degrees(self, points):
        return tuple(map(tuple, (np.asarray(points)[:, ::-1] / self.scale + self.origin).tolist()))

    def line(self, *links):
        return shapely.LineString(
            np.concatenate([self.metres(link_shape(self.site, link)) for link in links])
        )

    def road(self, link):
        """Its name and its type."""
        roads = self.site.roads
        name = roads.names[roads.road_name[roads.link_road[link]]]
        return name, roads.road_types[roads.links["road_type"][link]]


def main_stretches(flat, count, seed=1):
    """From 300 m to 5 km along one named main road. They start at random spots, drawn by length."""
    rng = random.Random(seed)
    roads, links = flat.site.roads, flat.site.roads.links
    types = [roads.road_types.find(name) for name in MAIN_TYPES if name in roads.road_types]
    main = np.flatnonzero(np.isin(links["road_type"], types) & (roads.road_name[roads.link_road] > 0))
    weights = np.cumsum(links["length_km"][main]).tolist()
    stretches = []
    while len(stretches) < count:
        (first,) = rng.choices(main.tolist(), cum_weights=weights)
        start_m = rng.random() * flat.line(first).length
        end_m = start_m + rng.uniform(300, 5000)
        chain = _along_the_road(flat, first, end_m)
        line = flat.line(*chain)
        end_m = min(end_m, line.length)
        line = shapely.ops.substring(line, start_m, end_m)
        if line.length >= 300 and not _turns_back(line):
            stretches.append(Stretch(chain, line, flat.road(first)[0]))
    return stretches


def _turns_back(line):
    """Such as all the way round a roundabout, which no two ends could tell."""
    along_m = np.arange(0, line.length, 15)
    points = shapely.get_coordinates(shapely.line_interpolate_point(line, along_m))
    first, second = KDTree(points).query_pairs(30, output_type="ndarray").T
    return (along_m[second] - along_m[first] > 70).any()


def _along_the_road(flat, link, length_m):
    links = flat.site.roads.links
    name, _ = flat.road(link)
    chain = [link]
    while 1000 * links["length_km"][chain].sum() < length_m:
        arriving = np.diff(flat.line(link).coords[-2:], axis=0)[0]
        turns = {
            out: _angle_deg(arriving, np.diff(flat.line(out).coords[:2], axis=0)[0])
            for out in flat.site.roads.outgoing.of_node(links["to_node"][link]).tolist()
            if flat.road(out)[0] == name and flat.road(out)[1] in MAIN_TYPES and out not in chain
        }
        if not turns or min(turns.values()) > 60:
            break
        link = min(turns, key=turns.get)
        chain.append(link)
    return chain


def _angle_deg(one, other):
    return abs(math.degrees(np.angle(complex(*one) * complex(*other).conjugate())))


def told(flat, stretch, rng, *, with_number, step_m=None, noise_m=10):
    """By its two ends, or by a point every `step_m`. The noise is normal, on each axis."""
    count = 2 if step_m is None else int(stretch.line.length / step_m) + 2
    spots = shapely.line_interpolate_point(stretch.line, np.linspace(0, 1, count), normalized=True)
    points = shapely.get_coordinates(spots) + rng.normal(0, noise_m, (count, 2))
    return RoadPlace(flat.degrees(points), road=stretch.road if with_number else "")


def verdict(flat, stretch, result):
    """Right if the match strays from the stretch by a tenth of its length at most, and misses no more."""
    if isinstance(result, Mismatch):
        return result.cause.value
    lengths_m = 1000 * flat.site.roads.links["length_km"]
    own = [link for link in result.links if link in stretch.links]
    # A link just beyond either end is on the right road, if it leads on from the stretch.
    ends = {result.links[0], result.links[-1]}
    beyond = {link for link in ends - set(own) if own and flat.road(link)[0] == stretch.road}
    astray_m = lengths_m[[link for link in result.links if link not in own and link not in beyond]].sum()
    found = shapely.MultiLineString([flat.line(link) for link in own]).buffer(0.5, cap_style="flat")
    missed_m = stretch.line.difference(found).length
    tolerance_m = max(stretch.line.length / 10, END_TOLERANCE_M)
    return "right" if astray_m <= tolerance_m and missed_m <= tolerance_m + END_TOLERANCE_M else "wrong"


def mannheim_jams():
    with (LIVE / "mannheim_jams.csv").open() as file:
        return [
            RoadPlace(
                tuple((float(row[f"{end}_lat"]), float(row[f"{end}_lon"])) for end in ("from", "to")),
                road=row["road"],
            )
            for row in csv.DictReader(file)
        ]


def motorway_numbers(extract):
    """By way id, from the extract itself."""
    ways = osmium.FileProcessor(EXTRACTS / extract, osmium.osm.WAY)
    motorways = ways.with_filter(osmium.filter.TagFilter(("highway", "motorway")))
    return {way.id: way.tags.get("ref", "").replace(" ", "").split(";") for way in motorways}


def jam_verdicts(flat, jams, results):
    numbers = motorway_numbers("rnv.osm.pbf")
    roads = flat.site.roads
    links = np.flatnonzero(roads.links["road_type"] == roads.road_types.find("motorway")).tolist()
    numbers_of = {link: numbers[int(re.search(r"\d+", flat.site.link_id(link))[0])] for link in links}
    return Counter(_jam_verdict(flat, *each, numbers_of) for each in zip(jams, results, strict=True))


def _jam_verdict(flat, jam, result, numbers_of):
    """Right if it is a chain of that motorway's links that leads from the jam's start towards its end."""
    start, end = flat.metres(jam.points)
    if isinstance(result, Mismatch):
        road = shapely.MultiLineString(
            [flat.line(link) for link, refs in numbers_of.items() if jam.road in refs]
        )
        return "refused" if road.distance(shapely.LineString([start, end])) < 100 else "not on the site"
    links = flat.site.roads.links
    is_chain = all(links["to_node"][a] == links["from_node"][b] for a, b in pairwise(result.links))
    is_the_road = all(jam.road in numbers_of.get(link, ()) for link in result.links)
    line = flat.line(*result.links)
    runs_along = _angle_deg(np.subtract(line.coords[-1], line.coords[0]), end - start) < 45
    ends_met = sum(line.distance(shapely.Point(point)) < 60 for point in (start, end))
    return (
        "right" if is_chain and is_the_road and runs_along and ends_met == 2 - result.is_partial else "wrong"
    )


def import_the_hague(folder):
    sheet = folder.with_name("the-hague-workshops.csv")
    sheet.write_text("workshop_id,lat,lon,repair_h,breakdown_repair_h\nW,52.07,4.32,2,4\n")
    import_osm(EXTRACTS / "thehague.osm.gz", folder, "Europe/Amsterdam", sheet)
    return folder


def dutch_detectors():
    """Pairs of a detector's name and its place, which has only its point and its compass side."""
    with gzip.open(LIVE / "datex2" / "ndw_site_locations_DERIVED.json.gz") as file:
        records = json.load(file).values()
    headings = {f"{side}Bound": 45.0 * number for number, side in enumerate(SIDES)}
    return [
        (each.get("n") or "", RoadPlace((tuple(each["c"][::-1]),), headings.get(each.get("side")), True))
        for each in records
    ]


def detector_verdict(flat, name, result):
    """The national roads' detectors tell their carriageway by name: hr is a main one, and vw a ramp."""
    if isinstance(result, Mismatch):
        return result.cause.value
    found = re.match(r"(\d{3})\d?(hr|vw)", name)
    if not found:
        return "matched, and its name does not tell"
    road, road_type = flat.road(result.links[0])
    is_main = not road_type.endswith("link") and road[1:] == str(int(found[1]))
    return "matched as its name tells" if is_main == (found[2] == "hr") else "matched against its name"
