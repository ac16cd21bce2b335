"""Find a message's places on the site."""

from typing import NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.places import Customer, Location
from limphome.site.geometry.snap import TruckPosition, snap_place, snap_truck
from limphome.site.site import Site

_ROUNDING_KM = 1e-6


class Position(NamedTuple):
    link: int
    offset_km: float
    moved_m: float | None = None
    against_heading: bool = False
    direction_guessed: bool = False

    @classmethod
    def of_snap(cls, snap: TruckPosition) -> "Position":
        return cls(**snap._asdict())


def locate_truck(site: Site, location: Location) -> Position:
    if location.lat is not None and location.lon is not None:
        return Position.of_snap(snap_truck(site, location.lat, location.lon, location.heading_deg))
    link = _named_link(site, location)
    offset_km = location.offset_km or 0.0
    length_km = float(site.network.links["length_km"][link])
    if offset_km > length_km + _ROUNDING_KM:
        text = (
            f"{offset_km:g} km is past the end of link {site.link_id(link)!r}, which is {length_km:g} km long"
        )
        raise MessageError(Reason.INVALID_LOCATION, text, field="location.offset_km")
    return Position(link=link, offset_km=min(offset_km, length_km))


def locate_customer(site: Site, customer: Customer, field: str) -> tuple[int, float | None]:
    """The node, and how far it is from a GPS point. `field` is the path to the customer in its message."""
    if customer.lat is not None and customer.lon is not None:
        node, moved_m = snap_place(site, customer.lat, customer.lon, field)
        return node, moved_m
    return _node(site, customer.node or "", f"{field}.node"), None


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
