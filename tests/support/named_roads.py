"""Plain GMNS sites drawn in metres east and north, with links that a test can call by name."""

import math
from itertools import pairwise

from limphome.messages.road_place import RoadPlace
from limphome.site.matching import Mismatch, match_place
from tests.support.osm_maps import lat_lon
from tests.support.sites import small_site


def road(link_id, facility_type, name, *points, two_way=False, hgv="yes"):
    """A link for each step, with the ids `link_id`1, `link_id`2, …"""
    return [
        (f"{link_id}{number}", start, end, f"{not two_way},{facility_type},{name},{hgv}")
        for number, (start, end) in enumerate(pairwise(points), 1)
    ]


def drawn_site(folder, *roads):
    nodes = {}
    rows = ["link_id,from_node_id,to_node_id,length,free_speed,directed,facility_type,name,hgv"]
    for link_id, start, end, cells in (link for links in roads for link in links):
        first, last = (nodes.setdefault(point, len(nodes)) for point in (start, end))
        rows.append(f"{link_id},{first},{last},{math.dist(start, end) / 1000:.4f},60,{cells}")
    node_rows = ["{},{:.7f},{:.7f}".format(node, *lat_lon(*point)) for point, node in nodes.items()]
    return small_site(
        folder,
        node="\n".join(["node_id,y_coord,x_coord", *node_rows]),
        link="\n".join(rows),
        workshops="workshop_id,node_id,repair_h,breakdown_repair_h\nW,0,2,4\n",
    )


def place_at(*points, **fields):
    return RoadPlace(tuple(lat_lon(*point) for point in points), **fields)


def link_names(site, links):
    """The second direction of a two-way link has a minus."""
    return " ".join("-" * site.roads.runs_backwards(link) + site.link_id(link) for link in links)


def outcome(site, *points, **fields):
    """The cause, or the links, with a bar between the directions and an ellipsis after a partial match."""
    result = match_place(site, place_at(*points, **fields))
    if isinstance(result, Mismatch):
        return result.cause.value
    return " | ".join(link_names(site, links) for links in result.directions) + " …" * result.is_partial
