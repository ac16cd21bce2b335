"""From a published file to its stations."""

from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.problems import Problems, SiteError
from limphome.site.volumes import any_layout, bast, caltrans
from limphome.site.volumes.any_layout import Layout
from limphome.site.volumes.records import open_records
from limphome.site.volumes.station import Publication

_MAX_ERRORS_LISTED = 10


def read_publication(path: Path, layout: Layout, scratch: Path) -> tuple[Publication, list[str]]:
    """Also returns the warnings. With any column named, the file is not taken for a publisher's own."""
    problems = Problems()
    known = (*any_layout.HEADINGS, *bast.HEADINGS, *caltrans.HEADINGS, *layout.named_columns)
    records = open_records(path, scratch, problems, known_headings=known, where=layout.where)
    _raise_errors(problems)
    if bast.is_bast(records) and not layout.named_columns:
        problems.warnings.clear()  # it is published in Latin-9, and its names are not used
        publication = bast.read_bast(records)
    elif caltrans.is_caltrans(records) and not layout.named_columns:
        publication = caltrans.read_caltrans(records)
    else:
        publication = any_layout.read_any_layout(records, layout)
    _raise_errors(problems)
    if not publication.stations:
        raise LimphomeError(f"{path.name}: has no rows{' that fit --where' if layout.where else ''}")
    return publication, problems.warnings


def _raise_errors(problems: Problems) -> None:
    """They are the file's and not the site's, and one fault is often in every row."""
    try:
        problems.raise_errors()
    except SiteError as error:
        listed = list(error.problems[:_MAX_ERRORS_LISTED])
        if unlisted_count := problems.error_counts.total() - len(listed):
            listed.append(f"and {unlisted_count:,} more problems")
        raise LimphomeError("\n".join(listed)) from None
