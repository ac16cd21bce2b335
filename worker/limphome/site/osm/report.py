"""What an import tells its user."""

from collections.abc import Iterator, Sequence

from limphome.site.osm.access import Access
from limphome.site.osm.importer import Imported
from limphome.site.osm.links import Link
from limphome.site.osm.places import stop_kind

_MANY_DROPPED = 0.2


def summary(result: Imported) -> Iterator[tuple[str, str]]:
    """Lines of (subject, text)."""
    network, extract = result.network, result.extract
    links, roads = network.links, [link.road for link in network.links]
    nodes = len({link.end for link in links})
    yield "Roads", f"{len(links):,} links, {nodes:,} nodes, {_km(links):,.0f} km counting each direction"
    yield (
        "Dropped",
        f"{len(network.dropped):,} links ({_km(network.dropped):,.0f} km) with no way in or no way out",
    )
    if extract.ways_missing_nodes:
        yield "", f"{extract.ways_missing_nodes:,} ways lack some nodes, and end where those are missing"
    yield (
        "Speeds",
        f"{sum(not road.speed_is_default for road in roads) / len(roads):.0%} of links have a posted limit",
    )
    closed, local = (
        sum(road.limits.hgv == access for road in roads) for access in (Access.NO, Access.DESTINATION)
    )
    limited = sum(min(road.limits.height_m, road.limits.weight_t) < float("inf") for road in roads)
    yield (
        "Limits",
        f"{closed:,} links ban trucks, {local:,} are for local traffic, {limited:,} limit height or weight",
    )
    outcomes = [f"{count:,} {outcome}" for outcome, count in network.restrictions.most_common()]
    yield "Turn rules", "; ".join(outcomes) or "none on the map"
    if "stops.csv" not in result.kept_files:
        on_map = sum(stop_kind(place.tags) is not None for place in extract.places)
        yield (
            "Stops",
            f"{result.stop_count:,}, from the map's {on_map:,} lay-bys, truck parks and service areas",
        )
    if "workshops.csv" not in result.kept_files:
        yield (
            "Workshops",
            f"{len(result.listed_workshops):,} from your file, {len(result.map_workshops):,} from the map",
        )
    if result.kept_files:
        yield "Kept", f"your {', '.join(result.kept_files)}"
    if result.backups:
        yield "Backups", ", ".join(result.backups)


def warnings(result: Imported) -> Iterator[str]:
    yield from result.warnings
    network = result.network
    if (share := _km(network.dropped) / _km([*network.links, *network.dropped])) > _MANY_DROPPED:
        yield f"{share:.0%} of the roads were dropped. Import each island or separate region as its own site"
    workshops = [*result.listed_workshops, *result.map_workshops]
    if guessed := sum(each.cells.get("placeholder") == "true" for each in workshops):
        yield f"workshops.csv: rows marked placeholder ({guessed:,}) have guessed times. Set them, and unmark"
    if not result.has_workshops:
        yield "the site cannot answer yet, as the map has no truck workshop. Import again with --workshops"
    if "traffic.csv" not in result.kept_files:
        yield "traffic.csv is a guess by road class. Replace it with `limphome import counts`"


def _km(links: Sequence[Link]) -> float:
    return sum(link.length_km for link in links)
