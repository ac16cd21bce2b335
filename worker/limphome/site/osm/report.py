"""What an import tells its user."""

from collections.abc import Iterator

from limphome.site.files.folder import VOLUMES_FILE
from limphome.site.osm.importer import ImportResult
from limphome.site.osm.places import stop_kind
from limphome.site.osm.totals import NetworkTotals
from limphome.site.problems import quoted, some_of
from limphome.site.survey import SummaryLine

_WARN_ABOVE_DROPPED_SHARE = 0.2


def summary(result: ImportResult) -> Iterator[SummaryLine]:
    network = result.network
    extract = result.extract
    yield SummaryLine("Roads", _roads(network))
    dropped = f"{len(network.dropped):,} links ({network.dropped.sum():,.0f} km)"
    yield SummaryLine("Dropped", f"{dropped} with no way in or no way out")
    if extract.ways_missing_nodes:
        text = f"{extract.ways_missing_nodes:,} ways lack some nodes, and end where those are missing"
        yield SummaryLine("", text)
    yield SummaryLine(
        "Speeds", f"{network.posted_count / len(network.links):.0%} of links have a posted limit"
    )
    yield SummaryLine("Limits", _limits(network))
    yield from _unread(network)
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
    dropped_share = network.dropped.sum() / (network.links.sum() + network.dropped.sum())
    if dropped_share > _WARN_ABOVE_DROPPED_SHARE:
        advice = "Import each island or separate region as its own site"
        yield f"{dropped_share:.0%} of the roads were dropped. {advice}"
    workshops = [*result.listed_workshops, *result.map_workshops]
    if guessed := sum(workshop.cells.get("placeholder") == "true" for workshop in workshops):
        yield f"workshops.csv: rows marked placeholder ({guessed:,}) have guessed times. Set them, and unmark"
    if not result.has_workshops:
        yield "the site cannot answer yet, as the map has no truck workshop. Import again with --workshops"
    if VOLUMES_FILE in result.kept_files:
        yield "links with a new id have lost their daily volume. Run `limphome import volumes` again"
    elif "traffic.csv" not in result.kept_files:
        yield "traffic.csv is a guess by road class. Replace it with `limphome import counts` or `volumes`"


def _roads(network: NetworkTotals) -> str:
    links = network.links
    return (
        f"{len(links):,} links, {network.node_count:,} nodes, {links.sum():,.0f} km counting each direction"
    )


def _limits(network: NetworkTotals) -> str:
    return (
        f"{network.closed_count:,} links ban trucks, {network.local_count:,} are for local traffic, "
        f"{network.limited_count:,} have other limits"
    )


def _unread(network: NetworkTotals) -> Iterator[SummaryLine]:
    """Every one, so that the user can look each up and mend the map."""
    if network.ways_by_unread_tag:
        yield SummaryLine("Unread", "these tags, on a way or one of its nodes, are taken at their strictest:")
    for tag, way_ids in sorted(network.ways_by_unread_tag.items()):
        yield SummaryLine("", f"{quoted(tag)} on way {some_of(sorted(way_ids))}")
