"""Times in the site's zone. The machine's own zone and clock play no part."""

from datetime import UTC, datetime, timezone, tzinfo


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """The same instant at the site's UTC offset. A time with no offset is read as the site's.

    In the hour that the clocks repeat or skip, that is the offset from before the change. The result has
    a fixed offset, because Python subtracts and compares times of one zone by the wall clock.
    """
    aware = moment if moment.tzinfo else moment.replace(tzinfo=zone, fold=0)
    local = aware.astimezone(UTC).astimezone(zone)
    return local.replace(tzinfo=timezone(local.replace(tzinfo=UTC) - aware.astimezone(UTC)), fold=0)
