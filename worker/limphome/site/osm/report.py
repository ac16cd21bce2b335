"""What an import tells its user."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from limphome.site.osm.access import LOCAL_TRUCKS_ONLY, NO_TRUCKS
from limphome.site.osm.importer import ImportResult
from limphome.site.osm.links import Link
from limphome.site.osm.places import stop_kind
from limphome.site.osm.signs import Access
from limphome.site.problems import quoted, some_of
from limphome.site.survey import SummaryLine

_WARN_ABOVE_DROPPED_SHARE = 0.2


def summary(result: ImportResult) -> Iterator[SummaryLine]:
    network = result.network
    extract = result.extract
    yield SummaryLine("Roads", _roads(network.links))
    dropped = f"{len(network.dropped):,} links ({_km(network.dropped):,.0f} km)"
    yield SummaryLine("Dropped", f"{dropped} with no way in or no way out")
    if extract.ways_missing_nodes:
        text = f"{extract.ways_missing_nodes:,} ways lack some nodes, and end where those are missing"
        yield SummaryLine("", text)
    posted_count = sum(not link.road.speed_is_default for link in network.links)
    yield SummaryLine("Speeds", f"{posted_count / len(network.links):.0%} of links have a posted limit")
    yield SummaryLine("Limits", _limits(network.links))
    yield from _unread(network.links)
    outcomes = [f"{count:,} {outcome}" for outcome, count in network.restrictions.most_common()]
    yield SummaryLine("Turn rules", "; ".join(outcomes) or "none on the map")
    if "stops.csv" not in result.kept_files:
        on_map = sum(stop_kind(place.tags) is not None for place in extract.places)
        text = f"{result.stop_count:,}, from the map's {on_map:,} lay-bys, truck parks and service areas"
        yield SummaryLine("Stops", text)
    if "workshops.csv" not in result.kept_files:
        text = f"{len(result.listed_workshops):,} from your file, {len(result.map_workshops):,} from the map"
        yield SummaryLine("Workshops", text)
    if result.kept_files:
        yield SummaryLine("Kept", f"your {', '.join(result.kept_files)}")
    if result.backups:
        yield SummaryLine("Backups", ", ".join(result.backups))


def warnings(result: ImportResult) -> Iterator[str]:
    yield from result.warnings
    network = result.network
    dropped_share = _km(network.dropped) / _km([*network.links, *network.dropped])
    if dropped_share > _WARN_ABOVE_DROPPED_SHARE:
        advice = "Import each island or separate region as its own site"
        yield f"{dropped_share:.0%} of the roads were dropped. {advice}"
    workshops = [*result.listed_workshops, *result.map_workshops]
    if guessed := sum(workshop.cells.get("placeholder") == "true" for workshop in workshops):
        yield f"workshops.csv: rows marked placeholder ({guessed:,}) have guessed times. Set them, and unmark"
    if not result.has_workshops:
        yield "the site cannot answer yet, as the map has no truck workshop. Import again with --workshops"
    if "traffic.csv" not in result.kept_files:
        yield "traffic.csv is a guess by road class. Replace it with `limphome import counts`"


def _roads(links: Sequence[Link]) -> str:
    node_count = len({link.end for link in links})
    return f"{len(links):,} links, {node_count:,} nodes, {_km(links):,.0f} km counting each direction"


def _limits(links: Sequence[Link]) -> str:
    all_limits = [link.road.limits for link in links]
    closed = sum(limits.hgv == Access.NO for limits in all_limits)
    local = sum(limits.hgv == Access.DESTINATION for limits in all_limits)
    limited = sum(bool(limits.limits - {NO_TRUCKS, LOCAL_TRUCKS_ONLY}) for limits in all_limits)
    return f"{closed:,} links ban trucks, {local:,} are for local traffic, {limited:,} have other limits"


def _unread(links: Sequence[Link]) -> Iterator[SummaryLine]:
    """Every one, so that the user can look each up and mend the map."""
    ways_by_tag = defaultdict(set)
    for link in links:
        for tag in link.road.limits.unread:
            ways_by_tag[tag].add(link.way_id)
    if ways_by_tag:
        yield SummaryLine("Unread", "these tags, on a way or one of its nodes, are taken at their strictest:")
    for tag, way_ids in sorted(ways_by_tag.items()):
        yield SummaryLine("", f"{quoted(tag)} on way {some_of(sorted(way_ids))}")


def _km(links: Sequence[Link]) -> float:
    return sum(link.length_km for link in links)
