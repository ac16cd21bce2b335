"""Where the trucks with open alarms are. An answer is not revised as its truck moves, so readings tell."""

from datetime import UTC, datetime

from pydantic import BaseModel

from limphome.messages.errors import MessageError
from limphome.messages.places import Location
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.present import stored_vehicle_readings
from limphome.pipeline.store.snapshots import decode_readings
from limphome.site.geometry.shapes import point_on_link
from limphome.site.site import Site
from limphome.stages.enrich.locate import locate_truck
from limphome.stages.enrich.vehicle import latest_position, reported_breakdown, vehicle_at
from limphome.stages.state import Reading
from limphome.web.page.rows import AlarmRow, by_truck


class TruckOnMap(BaseModel):
    vehicle_id: str
    alarm_id: str
    """Its most urgent."""
    lat: float
    lon: float
    seen: datetime
    red_lamp: bool
    broken_down: bool
    needs_decision: bool


class Sighting(BaseModel):
    lat: float
    lon: float
    seen: datetime


class ServedStop(BaseModel):
    stop: int
    time: datetime


class TruckNews(BaseModel):
    """What has been reported since its alarm."""

    place: Sighting | None
    served: ServedStop | None


def truck_news(store: Store, site: Site, row: AlarmRow) -> TruckNews:
    [stored] = stored_vehicle_readings(store, [row.vehicle_id])
    readings = _believed(row, stored)
    times_s = {reading.field: reading.time_s for reading in readings}
    # A stop's number means another stop in a later mission.
    since_s = max(row.alarm_time.timestamp(), times_s.get("mission", 0.0))
    report = next((each for each in readings if each.field == "served" and each.time_s >= since_s), None)
    return TruckNews(
        place=_sighting_since(site, row, readings),
        served=ServedStop(stop=report.value["stop"], time=_moment(report.time_s)) if report else None,
    )


def trucks_on_map(store: Store, site: Site, rows: list[AlarmRow]) -> list[TruckOnMap]:
    """In the order of the rows. A site with no usable coordinates has none."""
    trucks = by_truck(rows)
    found = []
    for alarms, stored in zip(trucks.values(), stored_vehicle_readings(store, list(trucks)), strict=True):
        newest = max(alarms, key=lambda row: row.planned_from)
        if sighting := _sighting_since(site, newest, _believed(newest, stored)) or _sighting_in(newest):
            found.append(
                TruckOnMap(
                    vehicle_id=newest.vehicle_id,
                    alarm_id=alarms[0].alarm_id,
                    red_lamp=alarms[0].red_lamp,
                    broken_down=any(row.broken_down for row in alarms),
                    needs_decision=alarms[0].needs_decision,
                    **sighting.model_dump(),
                )
            )
    return found


def _believed(row: AlarmRow, stored_readings: list[str]) -> list[Reading]:
    return vehicle_at(decode_readings(stored_readings), row.planned_from.timestamp()).used


def _moment(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


def _sighting_in(row: AlarmRow) -> Sighting | None:
    if row.truck.lat is None or row.truck.lon is None:
        return None
    return Sighting(lat=row.truck.lat, lon=row.truck.lon, seen=row.planned_from)


def _sighting_since(site: Site, row: AlarmRow, readings: list[Reading]) -> Sighting | None:
    alarm_s = row.alarm_time.timestamp()
    position = next((reading for reading in readings if reading.field == "location"), None)
    position = latest_position(position, reported_breakdown(readings, since_s=alarm_s))
    if position is None or position.time_s <= alarm_s or row.truck.lat is None:
        return None
    point = _point_of(site, Location.model_validate(position.value))
    return Sighting(lat=point[0], lon=point[1], seen=_moment(position.time_s)) if point else None


def _point_of(site: Site, location: Location) -> tuple[float, float] | None:
    if location.lat is not None and location.lon is not None:
        return location.lat, location.lon
    try:
        position = locate_truck(site, location)
    except MessageError:  # a new site lacks that road
        return None
    return point_on_link(site, position.link, position.offset_km)
