"""The summary that `limphome check` prints, so that a site's author can see how it was read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limphome.model.amounts import COST_ITEMS
from limphome.model.arrays import Bools
from limphome.model.network import MAX_LOAD, LinkFlag
from limphome.site.problems import some_of
from limphome.site.roads import NodeFlag
from limphome.site.site import Site, Workshop

_MAX_WORKSHOPS_LISTED = 20
_LINK_ASSUMPTIONS = {
    LinkFlag.DEFAULT_SPEED: "no free_speed, so their class's is used",
    LinkFlag.DEFAULT_CAPACITY: "a default for lanes, a capacity or the towing speed",
    LinkFlag.NO_TRAFFIC_DATA: "no rows in traffic.csv, so they count as empty",
    LinkFlag.GUESSED_TRAFFIC: "guessed traffic",
}
GAINS_OF_A_NEW_IMPORT = (
    "turning round only where a truck has room, and turn restrictions that run through a way",
    "limits on length, width, axle load and dangerous goods, and those with times or exemptions",
    "the limits that it could not read, which count as no limit here",
    "driveways, fences, rivers, bridges and tunnels, so that each place is reached by its own road",
)


class SummaryLine(NamedTuple):
    topic: str  # blank where the line continues the one above
    text: str


def contents(site: Site) -> Iterator[SummaryLine]:
    """What the site holds."""
    yield SummaryLine("Roads", _roads(site))
    every_link = np.ones(len(site.network.links), bool)
    yield SummaryLine("Types", _count_by_type(site, every_link))
    if limits := _limits(site):
        yield SummaryLine("Limits", limits)
    if site.network.is_strict:
        yield SummaryLine("Rules", "strict: a truck turns round only where it has room, or as a last resort")
    if left_out_count := len(site.roads.left_out_ids):
        yield SummaryLine("Left out", f"{_count(left_out_count, 'link')} not for motor vehicles")
    yield SummaryLine("Area", _area(site))
    yield SummaryLine("Reach", _connectivity(site))
    yield SummaryLine("Traffic", _traffic(site))
    yield from _workshops(site)
    if site.stopping_places:
        yield SummaryLine("Stops", f"{len(site.stopping_places):,}")
    yield from _spares(site)
    if vans := _vans(site):
        yield SummaryLine("Vans", vans)
    yield SummaryLine("Faults", _faults(site))
    yield SummaryLine("Settings", _settings(site))
    if costs := _costs(site):
        yield SummaryLine("Costs", costs)
    if site.settings.attribution:
        yield SummaryLine("Data", site.settings.attribution)


def assumptions(site: Site) -> Iterator[str]:
    """The defaults and guesses that answers will rest on."""
    for flag, text in _LINK_ASSUMPTIONS.items():
        flagged = _links_with(site, flag)
        if flagged.any():
            yield _describe_links(site, flagged, text)

    links = site.network.links
    peak_vph = site.network.profiles.peak_vph[links["profile"]]
    overloaded = peak_vph > MAX_LOAD * links["capacity_vph"]
    if overloaded.any():
        yield _describe_links(site, overloaded, f"flow cut to {MAX_LOAD:.0%} of capacity")

    guessed_workshops = [workshop.workshop_id for workshop in site.workshops if workshop.placeholder]
    if guessed_workshops:
        yield f"placeholder figures in workshops.csv: {some_of(guessed_workshops)}"
    guessed_faults = [row.code for row in site.faults.rows if row.placeholder]
    if guessed_faults:
        yield f"placeholder figures in faults.csv: {some_of(guessed_faults)}"
    if site.settings.default_prices:
        yield "placeholder prices: set public_hour_cost and delay_hour_cost in site.toml"
    if site.settings.placeholder_costs:
        yield "placeholder costs: set yours under [costs] in site.toml, and remove its `placeholder` line"
    yield from _idle_vans(site)
    yield from _unpriced(site)


def _costs(site: Site) -> str:
    prices = site.settings.costs.prices if site.settings.costs else {}
    return ", ".join(f"{key} {price:,.10g}" for key, price in prices.items())


def _unpriced(site: Site) -> Iterator[str]:
    costs = site.settings.costs
    is_used = {"van_callout": bool(_vans(site)), "spare_truck": bool(site.spares)}
    keys = [key for key in COST_ITEMS if is_used.get(key, True)]
    if costs is None:
        yield (
            "no [costs] in site.toml, so a breakdown, a tow, the truck's time and a detour through side "
            f"streets cost nothing by themselves. Unpriced: {', '.join(keys)}"
        )
    elif left_out := [key for key in keys if key not in costs.prices]:
        yield f"left out of [costs] in site.toml, and so unpriced: {', '.join(left_out)}"


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _links_with(site: Site, flag: LinkFlag) -> Bools:
    flagged: Bools = (site.network.links["flags"] & flag.value) != 0
    return flagged


def _describe_links(site: Site, chosen: Bools, what_they_have: str) -> str:
    return f"{_count(chosen.sum(), 'link')} with {what_they_have}: {_count_by_type(site, chosen)}"


def _count_by_type(site: Site, chosen: Bools) -> str:
    """How many of the chosen links each road type has, the commonest first."""
    counts = np.bincount(site.network.links["road_type"][chosen])
    texts = []
    for road_type in np.argsort(-counts, kind="stable").tolist():
        if counts[road_type]:
            name = site.roads.road_types[road_type] or "no type"
            texts.append(f"{name} {counts[road_type]:,}")
    return some_of(texts)


def _roads(site: Site) -> str:
    links = site.network.links
    parts = [
        _count(site.network.node_count, "node"),
        _count(len(links), "link"),
        f"{links['length_km'].sum():,.1f} km counting each direction",
        f"{links['speed_kmh'].min():.0f} to {links['speed_kmh'].max():.0f} km/h",
    ]
    return ", ".join(parts)


def _limits(site: Site) -> str:
    links = site.network.links
    height_limits = np.isfinite(links["max_height_m"]).sum()
    weight_limits = np.isfinite(links["max_weight_t"]).sum()
    counts = {
        "banned turns": len(site.network.banned_turns),
        "banned paths": len(site.network.banned_paths),
        "height limits": height_limits,
        "weight limits": weight_limits,
        "other limits": len(site.network.limited_links) - height_limits - weight_limits,
        "closed to trucks": _links_with(site, LinkFlag.NO_TRUCKS).sum(),
        "for local trucks only": _links_with(site, LinkFlag.LOCAL_TRUCKS_ONLY).sum(),
    }
    return ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)


def _area(site: Site) -> str:
    if not site.roads.geometry.usable:
        return "no usable coordinates, so alarms must give nodes or links"
    south, west, north, east = site.roads.geometry.index.bounds_deg()
    return f"lat {south:.3f} to {north:.3f}, lon {west:.3f} to {east:.3f}"


def _connectivity(site: Site) -> str:
    has_no_road = (site.roads.node_flags & NodeFlag.NO_ROAD.value) != 0
    is_cut_off = (site.roads.node_flags & NodeFlag.CUT_OFF.value) != 0
    cut_off_nodes = np.flatnonzero(is_cut_off & ~has_no_road)
    network_count = len(site.roads.main_parts)

    findings = []
    if network_count > 1:
        findings.append(f"{network_count} networks that are not joined both ways")
    if len(cut_off_nodes):
        nodes = _count(len(cut_off_nodes), "node")
        examples = some_of(site.node_ids(cut_off_nodes.tolist()))
        findings.append(f"{nodes} unreachable, or with no way back, for a truck: {examples}")
    if not findings:
        findings.append("all roads are joined both ways, turn bans aside")
    if has_no_road.any():
        findings.append(f"{_count(has_no_road.sum(), 'node')} on no road")
    return "; ".join(findings)


def _traffic(site: Site) -> str:
    has_data = ~_links_with(site, LinkFlag.NO_TRAFFIC_DATA)
    profiles_in_use = np.unique(site.network.links["profile"][has_data])
    peak_vph = site.network.profiles.peak_vph[profiles_in_use].max(initial=0)
    return f"{_count(len(profiles_in_use), 'profile')}, at most {peak_vph:,.0f} veh/h"


def _workshops(site: Site) -> Iterator[SummaryLine]:
    total = len(site.workshops)
    available = sum(workshop.available for workshop in site.workshops)
    can_tow = sum(workshop.available and workshop.can_tow for workshop in site.workshops)
    yield SummaryLine("Workshops", f"{total:,}, of which {available:,} available and {can_tow:,} can tow")
    for workshop in site.workshops[:_MAX_WORKSHOPS_LISTED]:
        yield SummaryLine("", _workshop(site, workshop))
    if total > _MAX_WORKSHOPS_LISTED:
        yield SummaryLine("", f"and {total - _MAX_WORKSHOPS_LISTED:,} more")


def _workshop(site: Site, workshop: Workshop) -> str:
    details = [f"at node {site.node_id(workshop.node)}"]
    if workshop.moved_m is not None:
        details.append(f"moved {workshop.moved_m:,.0f} m")
    details.append(f"repair {workshop.repair_h:g} h or {workshop.breakdown_repair_h:g} h after a breakdown")
    if workshop.wait_h:
        details.append(f"wait {workshop.wait_h:g} h")
    if not workshop.available:
        details.append("unavailable")
    if not workshop.can_tow:
        details.append("no tow")
    if workshop.has_van:
        details.append("van")
    if workshop.bays:
        details.append(_count(workshop.bays, "bay"))
    if workshop.opening_hours:
        details.append(f"open {workshop.opening_hours}")
    if workshop.skills:
        details.append(f"skills {'; '.join(sorted(workshop.skills))}")
    label = f"{workshop.workshop_id} {workshop.name}".strip()
    return f"{label}: {', '.join(details)}"


def _spares(site: Site) -> Iterator[SummaryLine]:
    if not site.spares:
        return
    available = sum(spare.available for spare in site.spares)
    yield SummaryLine("Spares", f"{len(site.spares):,}, of which {available:,} available")
    for spare in site.spares[:_MAX_WORKSHOPS_LISTED]:
        details = [f"at node {site.node_id(spare.node)}"]
        if spare.moved_m is not None:
            details.append(f"moved {spare.moved_m:,.0f} m")
        details += [f"ready in {spare.ready_h:g} h", f"hand-over {spare.handover_h:g} h"]
        if not spare.available:
            details.append("unavailable")
        yield SummaryLine("", f"{f'{spare.spare_id} {spare.name}'.strip()}: {', '.join(details)}")
    if len(site.spares) > _MAX_WORKSHOPS_LISTED:
        yield SummaryLine("", f"and {len(site.spares) - _MAX_WORKSHOPS_LISTED:,} more")


def _vans(site: Site) -> str:
    senders = [workshop.workshop_id for workshop in site.workshops if workshop.has_van]
    if not senders:
        return ""
    repairs = [
        f"{row.code} ({row.roadside_repair_h:g} h, {row.roadside_share:.0%} succeed)"
        for row in site.faults.rows
        if row.roadside_repair_h is not None
    ]
    return (
        f"from {some_of(senders)}, for {some_of(repairs) or 'no fault: faults.csv has no roadside_repair_h'}"
    )


def _idle_vans(site: Site) -> Iterator[str]:
    vans = [workshop for workshop in site.workshops if workshop.has_van]
    codes = [
        row.code
        for row in site.faults.rows
        if row.roadside_repair_h is not None
        and not any(not row.skill or not shop.skills or row.skill in shop.skills for shop in vans)
    ]
    if codes:
        yield f"no van is offered for {some_of(codes)}, because no workshop with the skill has has_van"


def _faults(site: Site) -> str:
    codes = [row.code for row in site.faults.rows]
    return some_of(codes) or "none, so each alarm needs a remaining_life"


def _settings(site: Site) -> str:
    settings = site.settings
    prices = f"{settings.public_hour_cost:g} a public hour, {settings.delay_hour_cost:g} an hour of delay"
    currency = f", in {settings.currency}" if settings.currency else ""
    return f"{settings.time_zone}, {settings.towing_loss}, {settings.units}, {prices}{currency}"
