"""Find a message's places on the site."""

from typing import NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.places import Customer, Location, SpareLocation
from limphome.model.rules import LinkSet
from limphome.site.geometry.serving import OpenRoads, ServingNode, customer_node, yard_node
from limphome.site.geometry.snap import TruckPosition, snap_place, snap_truck
from limphome.site.site import Site

_ROUNDING_KM = 1e-6


class Position(NamedTuple):
    link: int
    offset_km: float
    moved_m: float | None = None
    against_heading: bool = False
    direction_guessed: bool = False
    in_a_yard: bool = False  # so it may take any road from the end of its link

    @classmethod
    def of_snap(cls, snap: TruckPosition) -> "Position":
        return cls(**snap._asdict())


def locate_truck(site: Site, location: Location, barred: LinkSet | None = None) -> Position:
    """A GPS point that fits two links goes to the one that is not `barred`."""
    if location.lat is not None and location.lon is not None:
        return Position.of_snap(snap_truck(site, location.lat, location.lon, location.heading_deg, barred))
    link = _named_link(site, location)
    offset_km = location.offset_km or 0.0
    length_km = float(site.network.links["length_km"][link])
    if offset_km > length_km + _ROUNDING_KM:
        text = (
            f"{offset_km:g} km is past the end of link {site.link_id(link)!r}, which is {length_km:g} km long"
        )
        raise MessageError(Reason.INVALID_LOCATION, text, field="location.offset_km")
    return Position(link=link, offset_km=min(offset_km, length_km))


def locate_customer(site: Site, customer: Customer, field: str, open_roads: OpenRoads | None) -> ServingNode:
    """`field` is the path to the customer in its message. Only a strict network has `open_roads`."""
    if customer.lat is None or customer.lon is None:
        return ServingNode(node=_node(site, customer.node or "", f"{field}.node"), moved_m=None)
    if open_roads and site.roads.geometry.usable:
        return customer_node(site.roads, customer.lat, customer.lon, field, open_roads)
    return ServingNode(*snap_place(site, customer.lat, customer.lon, field))


def locate_spare(site: Site, location: SpareLocation) -> ServingNode:
    """A GPS point is placed as it would be in spares.csv."""
    if location.node is not None:
        return ServingNode(node=_node(site, location.node, "location.node"), moved_m=None)
    if location.lat is None or location.lon is None:
        link = locate_truck(site, location).link
        return ServingNode(node=int(site.network.links["to_node"][link]), moved_m=None)
    if site.roads.is_strict and site.roads.geometry.usable:
        return yard_node(site.roads, location.lat, location.lon, "location", lay_by=False)
    return ServingNode(*snap_place(site, location.lat, location.lon, "location"))


def _named_link(site: Site, location: Location) -> int:
    ends = {
        end: _node(site, node_id, f"location.{end}")
        for end, node_id in (("from_node", location.from_node), ("to_node", location.to_node))
        if node_id is not None
    }
    between = f"from node {location.from_node!r} to node {location.to_node!r}"
    if location.link_id is None:
        links = site.links_between(ends["from_node"], ends["to_node"])
        if not links:
            raise MessageError(Reason.UNKNOWN_REFERENCE, f"the site has no link {between}", field="location")
        if len(ids := sorted({site.link_id(link) for link in links})) > 1:
            text = f"the links {', '.join(ids)} all run {between}: name one with link_id"
            raise MessageError(Reason.INVALID_LOCATION, text, field="location")
        return links[0]
    if not (links := site.find_links(location.link_id)):
        text = f"the site has no link {location.link_id!r}"
        raise MessageError(Reason.UNKNOWN_REFERENCE, text, field="location.link_id")
    for link in links:
        if all(site.network.links[end][link] == node for end, node in ends.items()):
            return link
    text = f"link {location.link_id!r} does not run between the given nodes"
    raise MessageError(Reason.INVALID_LOCATION, text, field="location")


def _node(site: Site, node_id: str, field: str) -> int:
    if (node := site.find_node(node_id)) is None:
        raise MessageError(Reason.UNKNOWN_REFERENCE, f"the site has no node {node_id!r}", field=field)
    return node
