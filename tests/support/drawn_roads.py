"""Sites made of drawn lines, and road tiles read back without the code that wrote them."""

import math
from itertools import pairwise

import numpy as np
import polyline
import shapely

from limphome.site.geometry.globe import distance_m
from tests.support import e4
from tests.support.sites import M_PER_DEGREE, small_site

WEST_TOWN, MIDDLE_TOWN, EAST_TOWN = (50, 8), (50, 11), (50, 14)
ROOM_FOR_TWO_TOWNS_BYTES = 84_000  # the western town's tiles take 70 kB, and each other's 7.5


def site_of_lines(folder, roads, **files):
    """`roads` are pairs of a `facility_type` and a list of (lat, lon). Each is written in both directions."""
    nodes = {}
    links = ["link_id,from_node_id,to_node_id,length,free_speed,facility_type,geometry"]
    for road_type, points in roads:
        km = distance_m(np.array(points[:-1]), np.array(points[1:])).sum() / 1000
        for line in (points, points[::-1]):
            start, end = (nodes.setdefault(point, len(nodes)) for point in (line[0], line[-1]))
            wkt = ", ".join(f"{lon:.7f} {lat:.7f}" for lat, lon in line)
            links.append(f'{len(links)},{start},{end},{km:.3f},60,{road_type},"LINESTRING ({wkt})"')
    node_rows = (f"{node},{lon:.7f},{lat:.7f}" for (lat, lon), node in nodes.items())
    workshops = "workshop_id,node_id,repair_h,breakdown_repair_h\nW,0,2,4\n"
    tables = {"node": "\n".join(["node_id,x_coord,y_coord", *node_rows]), "link": "\n".join(links)}
    return small_site(folder, **{"workshops": workshops, **tables, **files})


def street_grid(lat, lon, side, step_deg=0.0005):
    """A town of `side` by `side` junctions, north and east of the point."""

    def at(row, column):
        return (round(lat + row * step_deg, 7), round(lon + column * step_deg, 7))

    blocks = [(across, along) for across in range(side) for along in range(side - 1)]
    eastward = [("residential", [at(row, column), at(row, column + 1)]) for row, column in blocks]
    northward = [("residential", [at(row, column), at(row + 1, column)]) for column, row in blocks]
    return eastward + northward


def three_towns_site(folder):
    """They lie on a motorway of 430 km, in pieces of 700 m. The one in the west is large."""
    junctions = [(50, round(8 + step / 100, 2)) for step in range(601)]
    roads = [("motorway", list(ends)) for ends in pairwise(junctions)]
    roads += street_grid(*WEST_TOWN, 60) + street_grid(*MIDDLE_TOWN, 20) + street_grid(*EAST_TOWN, 20)
    # Five stand side by side in the west.
    workshops = "workshop_id,lat,lon,repair_h,breakdown_repair_h\n"
    workshops += "".join(f"Workshop {number},50.01,8.00{number},2,4\n" for number in range(5))
    return site_of_lines(folder, roads, workshops=workshops)


def long_trip():
    """An alarm in the western town, with its customer in the eastern one."""
    truck, customer = ({"lat": lat + 0.005, "lon": lon + 0.0052} for lat, lon in (WEST_TOWN, EAST_TOWN))
    return e4.case(1, location=truck, mission={"customer": customer, "deadline": "2026-03-10T22:00:00+01:00"})


def tile_at(lat, lon, zoom):
    """As (zoom, x, y), by the usual formula for web maps."""
    y = (1 - math.log(math.tan(math.pi / 4 + math.radians(lat) / 2)) / math.pi) / 2
    return zoom, int((lon + 180) / 360 * 2**zoom), int(y * 2**zoom)


def lines_in_tile(tile, text):
    """Each is a list of (lat, lon)."""
    zoom, column, row = tile

    def degrees(x, y):
        northing = math.pi * (1 - 2 * (row + y / 4096) / 2**zoom)
        lat = math.degrees(2 * math.atan(math.exp(northing))) - 90
        return lat, (column + x / 4096) / 2**zoom * 360 - 180

    return [[degrees(*point) for point in polyline.decode(line, precision=0)] for line in text.split()]


def furthest_apart_m(lines, others):
    """How far any part of one drawing lies from the other, with degrees as long as at the equator."""
    drawings = (shapely.MultiLineString(each) for each in (lines, others))
    return M_PER_DEGREE * shapely.hausdorff_distance(*drawings, densify=0.25)


def length_m(lines):
    return M_PER_DEGREE * shapely.MultiLineString(lines).length
