"""A folder in; a `Site`, or a `SiteError` that lists every problem, out."""

from pathlib import Path

from limphome.site.files.faults import read_faults
from limphome.site.files.folder import ROAD_FILES, SiteFolder
from limphome.site.files.gmns import read_roads
from limphome.site.files.places import read_stops, read_workshops
from limphome.site.files.settings import read_settings
from limphome.site.files.traffic import read_traffic
from limphome.site.problems import SiteError
from limphome.site.roads import Roads
from limphome.site.site import Site
from limphome.site.storage import cache
from limphome.site.storage.compiled import Facts, Operations, assemble

__all__ = ["SiteError", "load_site"]

_VERSION_CHARS = 16


def load_site(folder: str | Path) -> Site:
    """Read a site folder. Whatever was compiled before from the same content comes from the disk cache."""
    files = SiteFolder(Path(folder).expanduser())
    roads_digest, site_digest = files.digest(ROAD_FILES), files.digest()
    roads = cache.fetch(Roads, roads_digest)
    if roads is None:
        roads = read_roads(files)
        if roads and not files.problems.error_counts.keys() & files.names(ROAD_FILES) and files.unchanged():
            cache.keep(roads, roads_digest)
    elif operations := cache.fetch(Operations, site_digest):
        return assemble(roads, operations)
    else:
        files.problems.warnings += roads.warnings.take(range(len(roads.warnings)))
    operations = _read_operations(files, roads, site_digest[:_VERSION_CHARS])
    if not files.unchanged():
        raise SiteError([f"{files.path}: its files changed while they were read: try again"])
    cache.keep(operations, site_digest)
    assert roads is not None
    return assemble(roads, operations)


def _read_operations(files: SiteFolder, roads: Roads | None, version: str) -> Operations:
    """With no usable roads, the other files are still checked as far as they can be."""
    settings = read_settings(files)
    workshops = read_workshops(files, roads)
    stops = read_stops(files, roads)
    traffic = read_traffic(files, roads)
    faults = read_faults(files, workshops)
    files.report_stray_files()
    files.problems.raise_errors()
    assert settings is not None
    assert traffic is not None
    warnings = tuple(files.problems.warnings)
    facts = Facts(
        version=version, settings=settings, workshops=workshops, stops=stops, faults=faults, warnings=warnings
    )
    return Operations(facts.packed(), traffic)
