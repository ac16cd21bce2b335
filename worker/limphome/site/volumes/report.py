"""What an import of volumes tells its user."""

import json
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.model.network import MAX_LOAD, WEEK_H, LinkFlag
from limphome.site.files.folder import VOLUMES_FILE
from limphome.site.geometry.shapes import link_shape
from limphome.site.problems import some_of
from limphome.site.road_classes import class_of, is_ramp
from limphome.site.site import Site
from limphome.site.survey import SummaryLine
from limphome.site.volumes.importer import VolumesResult, direction_of
from limphome.site.volumes.station import Cause

_MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary")
_SAME_VOLUME_TOLERANCE = 0.01
_DECIMALS = 6


def summary(result: VolumesResult) -> Iterator[SummaryLine]:
    stations = result.publication.stations
    left_out = result.placement.left_out
    yield SummaryLine("Read as", result.publication.layout)
    matched_count = len(stations) - len(left_out)
    yield SummaryLine(
        "Stations", f"{len(stations):,} read, {matched_count:,} matched, {len(left_out):,} left out"
    )
    names_by_cause = defaultdict(list)
    for index, cause in left_out.items():
        names_by_cause[cause].append(stations[index].name)
    for cause in filter(names_by_cause.__contains__, Cause):
        names = names_by_cause[cause]
        examples = "" if cause is Cause.OFF_THE_MAP else f" ({some_of(names, most=3)})"
        yield SummaryLine("", f"{len(names):,}: {cause}{examples}")

    links = _links(result)
    text = (
        f"{len(links):,} links, {_km(result.site, links):,.0f} km counting each direction, in {VOLUMES_FILE}"
    )
    yield SummaryLine("Written", text)
    if result.replaced_count:
        yield SummaryLine("", f"in place of {result.replaced_count:,} earlier rows from {result.source}")
    is_scaled = result.site.network.links["flags"][links] & LinkFlag.DAILY_VOLUME != 0
    if len(hourly := links[~is_scaled]):
        text = f"{len(hourly):,} of them keep their flows from traffic.csv. --overwrite scales those too"
        yield SummaryLine("Kept", text)
    if other_count := int((is_scaled & ~_is_in_force(result, links)).sum()):
        yield SummaryLine("Kept", f"{other_count:,} of them keep a volume from a nearer station or by hand")
    for number, text in enumerate(_counted_shares(result.site)):
        yield SummaryLine("" if number else "Counted", text)


def warnings(result: VolumesResult) -> Iterator[str]:
    yield from result.warnings
    if names := [result.publication.stations[index].name for index in sorted(result.placement.evenly_split)]:
        yield f"the two directions could not be told apart, so each has half the total, at {some_of(names)}"
    site = result.site
    links = _links(result)
    overloaded = links[_is_in_force(result, links) & (_peak_load(site, links) > MAX_LOAD)]
    if len(overloaded):
        km = _km(site, overloaded)
        worst_first = overloaded[np.argsort(-_peak_load(site, overloaded), kind="stable")].tolist()
        examples = some_of(worst_first, most=3, name=lambda link: _describe_load(result, link))
        yield (
            f"the map's lanes cannot carry the peak on {len(overloaded):,} links ({km:,.1f} km), "
            f"so it is capped at {MAX_LOAD:.0%} of capacity. Check their lanes in link.csv: {examples}"
        )


def geojson_lines(result: VolumesResult) -> Iterator[str]:
    """A line for each link that took a volume, and a point for each station that is on the map."""
    attribution = json.dumps(result.site.settings.attribution)
    yield f'{{"type": "FeatureCollection", "attribution": {attribution}, "features": [\n'
    for number, (kind, coordinates, properties) in enumerate(_features(result)):
        geometry = {"type": kind, "coordinates": coordinates[..., ::-1].round(_DECIMALS).tolist()}
        feature = {"type": "Feature", "geometry": geometry, "properties": properties}
        yield (",\n" if number else "") + json.dumps(feature)
    yield "\n]}\n"


def _features(result: VolumesResult) -> Iterator[tuple[str, Floats, dict[str, object]]]:
    site = result.site
    stations = result.publication.stations
    links = _links(result)
    for link, is_in_force, load in zip(
        links.tolist(), _is_in_force(result, links).tolist(), _peak_load(site, links).tolist(), strict=True
    ):
        carried = result.placement.by_link[link]
        properties = {
            "link_id": site.link_id(link),
            "direction": direction_of(site, link) or None,
            "road": site.roads.names[site.roads.road_name[site.roads.link_road[link]]],
            "vehicles_per_day": round(carried.vehicles_per_day),
            "station": stations[carried.station].name,
            "distance_km": round(carried.distance_km, 2),
            "in_force": is_in_force,
            "peak_load": round(load, 2),
        }
        yield "LineString", link_shape(site, link), properties
    for index, station in enumerate(stations):
        cause = result.placement.left_out.get(index)
        if station.place and cause is not Cause.OFF_THE_MAP:
            yield (
                "Point",
                station.place.point,
                {"station": station.name, "road": station.road, "left_out": cause},
            )


def _links(result: VolumesResult) -> Ints:
    return np.array(sorted(result.placement.by_link), np.int32)


def _km(site: Site, links: Ints) -> float:
    return float(site.network.links["length_km"][links].sum())


def _peak_load(site: Site, links: Ints) -> Floats:
    records = site.network.links
    load: Floats = site.network.profiles.peak_vph[records["profile"][links]] / records["capacity_vph"][links]
    return load


def _is_in_force(result: VolumesResult, links: Ints) -> np.ndarray:
    """Whether the site, as it loads now, has this import's volume on each link."""
    network = result.site.network
    profiles = network.profiles
    # From one profile's last knot to the next one's first, time runs backwards.
    areas = np.diff(profiles.week_h).clip(min=0) * (profiles.flow_vph[:-1] + profiles.flow_vph[1:]) / 2
    daily = np.add.reduceat(areas, profiles.starts[:-1]) * 24 / WEEK_H
    wanted = [round(result.placement.by_link[link].vehicles_per_day) for link in links.tolist()]
    is_same = np.isclose(daily[network.links["profile"][links]], wanted, rtol=_SAME_VOLUME_TOLERANCE)
    in_force: np.ndarray = is_same & (network.links["flags"][links] & LinkFlag.DAILY_VOLUME != 0)
    return in_force


def _describe_load(result: VolumesResult, link: int) -> str:
    site = result.site
    lanes = site.roads.road_lanes[site.roads.link_road[link]]
    vehicles = result.placement.by_link[link].vehicles_per_day
    return f"{site.link_id(link)} ({vehicles:,.0f} a day in {lanes:g} {'lane' if lanes == 1 else 'lanes'})"


def _counted_shares(site: Site) -> Iterator[str]:
    """Of each class of main road, without its ramps, with counts of any kind and from any import."""
    records = site.network.links
    types = site.roads.road_types.tolist()
    classes = [None if is_ramp(name) else class_of(name) for name in types]
    class_names = np.array([road_class.name if road_class else "" for road_class in classes])
    is_of_class = {name: class_names == name for name in _MAIN_CLASSES if name in class_names}
    is_of_class["main roads" if is_of_class else "all roads"] = (
        np.isin(class_names, _MAIN_CLASSES) if is_of_class else np.ones(len(types), bool)
    )
    for name, has_class in is_of_class.items():
        links = np.flatnonzero(has_class[records["road_type"]]).astype(np.int32)
        if total_km := _km(site, links):
            counted_km = _km(site, links[site.has_counted_traffic(links)])
            yield f"{name:<11}{counted_km:>7,.0f} of {total_km:>7,.0f} km {counted_km / total_km:>5.0%}"
