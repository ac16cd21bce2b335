"""Read a site folder into a `Site`, or raise a `SiteError` that lists every problem."""

from dataclasses import replace
from pathlib import Path

from limphome.site.files.faults import read_faults
from limphome.site.files.folder import ROAD_FILES, SITE_FILES, TRAFFIC_FILES, SiteFolder
from limphome.site.files.gmns import read_roads
from limphome.site.files.places import read_spares, read_stops, read_workshops
from limphome.site.files.settings import read_settings
from limphome.site.files.traffic import read_traffic
from limphome.site.problems import SiteError
from limphome.site.roads import Roads
from limphome.site.site import CacheKeys, Site
from limphome.site.storage import cache
from limphome.site.storage.compiled import (
    Facts,
    Links,
    LinkTraffic,
    Operations,
    Parts,
    assemble,
    without_links,
)

__all__ = ["SiteError", "load_site"]

_VERSION_CHARS = 16


def load_site(folder: str | Path, *, verify: bool = False) -> Site:
    """Read a site folder. Whatever was compiled before from the same content comes from the disk cache.

    With `verify`, large files in the cache are read through, and made again if they are damaged.
    """
    files = SiteFolder(Path(folder).expanduser())
    keys = _cache_keys(files)
    roads = cache.fetch(Roads, keys.roads, verify=verify)
    links = cache.fetch(Links, keys.links, verify=verify)
    operations = cache.fetch(Operations, keys.operations, verify=verify)
    if roads and links and operations:
        return assemble(Parts(roads=roads, links=links, operations=operations))

    # The links are also kept as they are before any traffic, so that a new traffic.csv needs no link.csv.
    any_links = links or cache.fetch(Links, keys.roads, verify=verify)
    if roads and any_links:
        roads = replace(roads, links=any_links.records)
        # The road files are not read again, so their warnings come from the cache too.
        files.problems.warnings += roads.warnings.tolist()
    else:
        roads = _read_and_cache_roads(files, keys.roads)

    facts, traffic = _read_other_files(files, roads, keys)
    assert roads is not None  # or their errors would have been raised
    if not files.unchanged():
        raise SiteError([f"{files.path}: its files changed while they were read: try again"])
    operations = cache.keep(Operations.of(facts, traffic.profiles, roads), keys.operations)
    links = links or cache.keep(traffic.write_into(roads.links), keys.links)
    # Mapped afresh, the roads hold none of the pages that were read while the site was compiled.
    roads = cache.fetch(Roads, keys.roads) or without_links(roads)
    return assemble(Parts(roads=roads, links=links, operations=operations))


def _cache_keys(files: SiteFolder) -> CacheKeys:
    reader = cache.reader_digest()
    return CacheKeys(
        roads=f"{reader}-{files.digest(ROAD_FILES)}",
        links=f"{reader}-{files.digest((*ROAD_FILES, *TRAFFIC_FILES))}",
        operations=f"{reader}-{files.digest(SITE_FILES)}",
    )


def _read_and_cache_roads(files: SiteFolder, key: str) -> Roads | None:
    roads = read_roads(files)
    if roads is None or files.has_errors_in(ROAD_FILES) or not files.unchanged():
        return roads
    mapped_roads = cache.keep(without_links(roads), key)
    return replace(mapped_roads, links=cache.keep(Links(roads.links), key).records)


def _read_other_files(files: SiteFolder, roads: Roads | None, keys: CacheKeys) -> tuple[Facts, LinkTraffic]:
    """With no usable roads, they are still checked as far as they can be."""
    settings = read_settings(files)
    workshops = read_workshops(files, roads)
    stops = read_stops(files, roads)
    spares = read_spares(files, roads)
    traffic = read_traffic(files, roads)
    faults = read_faults(files, workshops)
    files.report_misnamed_files()
    files.problems.raise_errors()

    assert settings is not None
    assert traffic is not None
    facts = Facts(
        version=files.digest(SITE_FILES)[:_VERSION_CHARS],
        settings=settings,
        workshops=workshops,
        stops=stops,
        spares=spares,
        faults=faults,
        warnings=tuple(files.problems.warnings),
        cache_keys=keys,
    )
    return facts, traffic
