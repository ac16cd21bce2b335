"""Read a site folder into a `Site`, or raise a `SiteError` that lists every problem."""

from pathlib import Path

from limphome.site.files.faults import read_faults
from limphome.site.files.folder import ROAD_FILES, SITE_FILES, SiteFolder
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
    site_digest = files.digest(SITE_FILES)

    roads = cache.fetch(Roads, files.digest(ROAD_FILES))
    if roads is None:
        roads = _read_and_cache_roads(files)
    else:
        cached_operations = cache.fetch(Operations, site_digest)
        if cached_operations:
            return assemble(roads, cached_operations)
        # The road files are not read again, so their warnings come from the cache too.
        files.problems.warnings += roads.warnings.tolist()

    operations = _read_operations(files, roads, version=site_digest[:_VERSION_CHARS])
    if not files.unchanged():
        raise SiteError([f"{files.path}: its files changed while they were read: try again"])
    cache.keep(operations, site_digest)
    assert roads is not None  # or `_read_operations` would have raised their errors
    return assemble(roads, operations)


def _read_and_cache_roads(files: SiteFolder) -> Roads | None:
    roads = read_roads(files)
    if roads and not files.has_errors_in(ROAD_FILES) and files.unchanged():
        cache.keep(roads, files.digest(ROAD_FILES))
    return roads


def _read_operations(files: SiteFolder, roads: Roads | None, version: str) -> Operations:
    """Read all the other files. With no usable roads, they are still checked as far as they can be."""
    settings = read_settings(files)
    workshops = read_workshops(files, roads)
    stops = read_stops(files, roads)
    traffic = read_traffic(files, roads)
    faults = read_faults(files, workshops)
    files.report_misnamed_files()
    files.problems.raise_errors()

    assert settings is not None
    assert traffic is not None
    facts = Facts(
        version=version,
        settings=settings,
        workshops=workshops,
        stops=stops,
        faults=faults,
        warnings=tuple(files.problems.warnings),
    )
    return Operations(facts=facts.packed(), traffic=traffic)
