"""A site in a few lines, so that its author can see that it was read as they meant."""

from collections.abc import Iterator

import numpy as np

from limphome.model.arrays import Bools
from limphome.model.network import LinkFlag
from limphome.site.geometry.globe import UNITS_PER_DEGREE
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


def contents(site: Site) -> Iterator[tuple[str, str]]:
    """(topic, what was found). A blank topic continues the one above."""
    links, settings = site.network.links, site.settings
    size = f"{_count(site.network.node_count, 'node')}, {_count(len(links), 'link')}"
    speeds = f"{links['speed_kmh'].min():.0f} to {links['speed_kmh'].max():.0f} km/h"
    yield "Roads", f"{size}, {links['length_km'].sum():,.1f} km counting each direction, {speeds}"
    yield "Types", _by_type(site, np.ones(len(links), bool))
    if limits := _limits(site):
        yield "Limits", limits
    if len(site.roads.left_out_ids):
        yield "Left out", f"{_count(len(site.roads.left_out_ids), 'link')} not for motor vehicles"
    yield "Area", _area(site)
    yield "Reach", _reach(site)
    profiles = site.network.profiles.peak_vph[
        np.unique(links["profile"][~_flagged(site, LinkFlag.NO_TRAFFIC_DATA)])
    ]
    yield "Traffic", f"{_count(len(profiles), 'profile')}, at most {profiles.max(initial=0):,.0f} veh/h"
    available = [workshop for workshop in site.workshops if workshop.available]
    towing = sum(workshop.can_tow for workshop in available)
    yield (
        "Workshops",
        f"{len(site.workshops):,}, of which {len(available):,} available and {towing:,} can tow",
    )
    yield from (("", _workshop(site, workshop)) for workshop in site.workshops[:_MAX_WORKSHOPS_LISTED])
    if len(site.workshops) > _MAX_WORKSHOPS_LISTED:
        yield "", f"and {len(site.workshops) - _MAX_WORKSHOPS_LISTED:,} more"
    if site.stopping_places:
        yield "Stops", f"{len(site.stopping_places):,}"
    yield (
        "Faults",
        some_of([row.code for row in site.faults.rows]) or "none, so each alarm needs a remaining_life",
    )
    prices = f"{settings.public_hour_cost:g} a public hour, {settings.delay_hour_cost:g} an hour of delay"
    yield "Settings", f"{settings.time_zone}, {settings.towing_loss}, {prices}"
    if settings.attribution:
        yield "Data", settings.attribution


def assumptions(site: Site) -> Iterator[str]:
    """The defaults and guesses that answers will rest on."""
    for flag, text in _LINK_ASSUMPTIONS.items():
        if (flagged := _flagged(site, flag)).any():
            yield f"{_count(flagged.sum(), 'link')} with {text}: {_by_type(site, flagged)}"
    links = site.network.links
    if (full := site.network.profiles.peak_vph[links["profile"]] > 0.95 * links["capacity_vph"]).any():
        yield f"{_count(full.sum(), 'link')} with flow cut to 95% of capacity: {_by_type(site, full)}"
    if guessed := [workshop.workshop_id for workshop in site.workshops if workshop.placeholder]:
        yield f"placeholder figures in workshops.csv: {some_of(guessed)}"
    if guessed := [row.code for row in site.faults.rows if row.placeholder]:
        yield f"placeholder figures in faults.csv: {some_of(guessed)}"
    if site.settings.default_prices:
        yield "placeholder prices: set public_hour_cost and delay_hour_cost in site.toml"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _flagged(site: Site, flag: LinkFlag) -> Bools:
    flagged: Bools = site.network.links["flags"] & flag.value != 0
    return flagged


def _by_type(site: Site, chosen: Bools) -> str:
    counts = np.bincount(site.network.links["road_type"][chosen])
    commonest = [kind for kind in np.argsort(-counts, kind="stable").tolist() if counts[kind]]
    return some_of([f"{site.roads.road_types[kind] or 'no type'} {counts[kind]:,}" for kind in commonest])


def _limits(site: Site) -> str:
    links = site.network.links
    counts = {
        "banned turns": len(site.network.banned_turns),
        "height limits": np.isfinite(links["max_height_m"]).sum(),
        "weight limits": np.isfinite(links["max_weight_t"]).sum(),
        "closed to trucks": _flagged(site, LinkFlag.NO_TRUCKS).sum(),
        "for local trucks only": _flagged(site, LinkFlag.LOCAL_TRUCKS_ONLY).sum(),
    }
    return ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)


def _area(site: Site) -> str:
    if not site.roads.geometry.usable:
        return "no usable coordinates, so alarms must give nodes or links"
    points = site.roads.geometry.points
    (south, west), (north, east) = (
        points.min(axis=0) / UNITS_PER_DEGREE,
        points.max(axis=0) / UNITS_PER_DEGREE,
    )
    return f"lat {south:.3f} to {north:.3f}, lon {west:.3f} to {east:.3f}"


def _reach(site: Site) -> str:
    flags = site.roads.node_flags
    on_roads = flags & NodeFlag.NO_ROAD.value == 0
    cut_off = np.flatnonzero(on_roads & (flags & NodeFlag.CUT_OFF.value != 0))
    parts = len(site.roads.main_parts)
    findings = [f"{parts} networks that are not joined both ways"] if parts > 1 else []
    if len(cut_off):
        examples = some_of(site.node_ids(cut_off.tolist()))
        findings.append(
            f"{_count(len(cut_off), 'node')} unreachable, or with no way back, for a truck: {examples}"
        )
    findings = findings or ["all roads are joined both ways, turn bans aside"]
    if unused := int((~on_roads).sum()):
        findings.append(f"{_count(unused, 'node')} on no road")
    return "; ".join(findings)


def _workshop(site: Site, workshop: Workshop) -> str:
    facts = [
        f"at node {site.node_id(workshop.node)}",
        "" if workshop.moved_m is None else f"moved {workshop.moved_m:,.0f} m",
        f"repair {workshop.repair_h:g} h or {workshop.breakdown_repair_h:g} h after a breakdown",
        f"wait {workshop.wait_h:g} h" if workshop.wait_h else "",
        "" if workshop.available else "unavailable",
        "" if workshop.can_tow else "no tow",
        f"open {workshop.opening_hours}" if workshop.opening_hours else "",
        f"skills {'; '.join(sorted(workshop.skills))}" if workshop.skills else "",
    ]
    return f"{workshop.workshop_id} {workshop.name}".strip() + ": " + ", ".join(filter(None, facts))
