"""Made-up traffic feeds in their publishers' forms. Places are `RoadPlace`s, times are epochs."""

import gzip
import io
import json
import re
from datetime import UTC, datetime
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

from limphome.feeds.traffic.formats import FORMATS

LIVE = Path(__file__).parents[3] / "shared" / "data" / "live"
DUTCH_MINUTE = LIVE / "datex2" / "ndw_trafficspeed_v2.xml.gz"
DUTCH_SITES = LIVE / "datex2" / "ndw_site_locations_DERIVED.json.gz"
NOON_S = datetime(2026, 3, 10, 12, tzinfo=UTC).timestamp()  # a Tuesday
ANY_VEHICLE = "<vehicleType>anyVehicle</vehicleType>"
_SIDES = ["north", "northEast", "east", "southEast", "south", "southWest", "west", "northWest"]


def read_files(format_name, *files):
    """A reader that has read these bytes or paths, each under a name of its own."""
    reader = FORMATS[format_name]()
    for number, file in enumerate(files):
        reader.read(io.BytesIO(file.read_bytes() if isinstance(file, Path) else file), f"file{number}")
    return reader


def iso(time_s):
    return datetime.fromtimestamp(time_s, UTC).isoformat().replace("+00:00", "Z")


def tags(**values):
    """An element for each value that is not None."""
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items() if value is not None)


def datex_publication(kind, body, *, published_s=NOON_S, country="nl"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" modelBaseVersion="2">\n'
        f'<payloadPublication xsi:type="{kind}Publication" lang="en">'
        + tags(publicationTime=iso(published_s), publicationCreator=tags(country=country))
        + f"\n{body}\n</payloadPublication></d2LogicalModel>\n"
    ).encode()


def datex_location(place):
    """The inside of a location element. A rough heading is left to the site's `measurementSide`."""
    ramp = {True: "exitSlipRoad", False: "mainCarriageway"}.get(place.is_ramp)
    about = tags(
        supplementaryPositionalDescription=ramp and tags(affectedCarriagewayAndLanes=tags(carriageway=ramp))
    )
    direction = "both" if place.both_directions else "aligned"
    road = tags(linearElement=tags(roadNumber=escape(place.road)) if place.road else None)
    if len(place.points) > 1:
        line = tags(srsName="WGS84", posList=" ".join(f"{lat} {lon}" for lat, lon in place.points))
        return about + tags(
            linearWithinLinearElement=tags(directionRelativeOnLinearSection=direction) + road,
            linearExtension=tags(linearExtended=tags(gmlLineString=line)),
        )
    point = tags(latitude=place.points[0][0], longitude=place.points[0][1])
    exact = None
    if place.heading_deg is not None and not place.heading_is_rough:
        exact = tags(bearing=round(place.heading_deg) % 360, pointCoordinates=point)
    along = tags(directionRelativeAtPoint=direction) + road
    return (
        tags(locationForDisplay=point) + about + tags(pointAlongLinearElement=along, pointByCoordinates=exact)
    )


def datex_channel(index, kind, lane="lane1", vehicles=ANY_VEHICLE, period_s=60):
    inside = tags(
        period=period_s,
        specificLane=lane,
        specificMeasurementValueType=kind,
        specificVehicleCharacteristics=vehicles,
    )
    name = "measurementSpecificCharacteristics"
    return f'<{name} index="{index}"><{name}>{inside}</{name}></{name}>'


def datex_site(site_id, location, channels, *, side=None, lanes=None, name=None, version=1):
    return (
        f'<measurementSiteRecord id={quoteattr(site_id)} version="{version}">'
        + tags(
            measurementSiteName=name and tags(values=tags(value=escape(name))),
            measurementSiteNumberOfLanes=lanes,
            measurementSide=side,
        )
        + "".join(channels)
        + f'<measurementSiteLocation xsi:type="Point">{location}</measurementSiteLocation>'
        + "</measurementSiteRecord>\n"
    )


def datex_table_of(records, *, table_id="sites", version=1, **header):
    body = (
        f'<measurementSiteTable id="{table_id}" version="{version}">{"".join(records)}</measurementSiteTable>'
    )
    return datex_publication("MeasurementSiteTable", body, **header)


def datex_site_table(place_by_id, *, lanes=None, **options):
    """Each site has one flow and one speed, for the whole carriageway. `datex_minute` fits it."""
    whole = "allLanesCompleteCarriageway"
    channels = [datex_channel(1, "trafficFlow", whole), datex_channel(2, "trafficSpeed", whole)]
    records = [
        datex_site(
            site_id,
            datex_location(place),
            channels,
            lanes=lanes,
            side=f"{_SIDES[round(place.heading_deg / 45) % 8]}Bound" if place.heading_is_rough else None,
        )
        for site_id, place in place_by_id.items()
    ]
    return datex_table_of(records, **options)


def datex_value(index, *, flow=None, speed=None, error=None):
    if flow is not None:
        kind, inside = "TrafficFlow", tags(vehicleFlow=tags(dataError=error, vehicleFlowRate=flow))
    else:
        kind, inside = "TrafficSpeed", tags(averageVehicleSpeed=tags(dataError=error, speed=speed))
    data = f'<basicData xsi:type="{kind}">{inside}</basicData>'
    return f'<measuredValue index="{index}"><measuredValue>{data}</measuredValue></measuredValue>'


def datex_values(values_by_id, *, time_s=NOON_S, table_version=1, site_version=1, **header):
    body = f'<measurementSiteTableReference id="sites" version="{table_version}"/>' + "".join(
        f'<siteMeasurements><measurementSiteReference id={quoteattr(site_id)} version="{site_version}"/>'
        f"{tags(measurementTimeDefault=iso(time_s))}{''.join(values)}</siteMeasurements>\n"
        for site_id, values in values_by_id.items()
    )
    return datex_publication("MeasuredData", body, **header)


def datex_minute(flow_and_speed_by_id, *, end_s=NOON_S, **options):
    """As the Dutch write it: the time in the file is the minute's start. None is a data error."""
    values_by_id = {
        site_id: [
            datex_value(1, flow=flow or 0, error="true" if flow is None else None),
            datex_value(2, speed=-1 if speed is None else speed),
        ]
        for site_id, (flow, speed) in flow_and_speed_by_id.items()
    }
    return datex_values(values_by_id, time_s=end_s - 60, published_s=end_s, **options)


def datex_record(
    record_id,
    place,
    *,
    start_s=NOON_S - 3600,
    end_s=None,
    management="roadClosed",
    periods="",
    status="definedByValidityTimeSpec",
    extra="",
):
    """A closure, unless `management` says otherwise. `place` may also be the XML inside a location."""
    times = tags(overallStartTime=iso(start_s), overallEndTime=end_s and iso(end_s)) + periods
    return (
        f'<situationRecord xsi:type="RoadOrCarriagewayOrLaneManagement" id={quoteattr(record_id)}>'
        + tags(validity=tags(validityStatus=status, validityTimeSpecification=times))
        + tags(groupOfLocations=place if isinstance(place, str) else datex_location(place))
        + extra
        + tags(roadOrCarriagewayOrLaneManagementType=management)
        + "</situationRecord>"
    )


def datex_situations(records, **header):
    body = "\n".join(f'<situation id="s{n}" version="1">{each}</situation>' for n, each in enumerate(records))
    return datex_publication("Situation", body, **header)


def datex_closures(place_by_id, *, start_s=NOON_S - 3600, end_s=None, **header):
    records = [datex_record(key, place, start_s=start_s, end_s=end_s) for key, place in place_by_id.items()]
    return datex_situations(records, **header)


def dutch_site_table(keep=lambda site_id, lat, lon: True):
    """A table for the real minute, from the derived locations and in the form of the one real record.

    The derived file has no versions, so each site gets the one that the minute names.
    """
    minute = gzip.decompress(DUTCH_MINUTE.read_bytes())
    version_by_id = dict(re.findall(rb'<measurementSiteReference id="([^"]*)" version="([0-9]+)"', minute))
    records = []
    for site_id, site in json.loads(gzip.decompress(DUTCH_SITES.read_bytes())).items():
        lon, lat = site["c"]
        if not keep(site_id, lat, lon):
            continue
        channels = [
            datex_channel(index, kind, f"lane{lane}")
            for lane, speed_index, flow_index in site["m"]
            for index, kind in ((flow_index, "trafficFlow"), (speed_index, "trafficSpeed"))
        ]
        record = datex_site(
            site_id,
            tags(locationForDisplay=tags(latitude=lat, longitude=lon)),
            channels,
            side=site.get("side"),
            lanes=site["lanes"],
            name=site["n"],
            version=int(version_by_id.get(site_id.encode(), 1)),
        )
        records.append(record)
    published_s = datetime(2025, 8, 15, tzinfo=UTC).timestamp()
    return datex_table_of(records, table_id="NDW01_MT", version=1648, published_s=published_s)


def wzdx_feature(feature_id, place, *, start_s=NOON_S - 3600, end_s=NOON_S + 3600, core=None, **properties):
    """A closure, unless `vehicle_impact` says otherwise."""
    positions = [[lon, lat] for lat, lon in place.points]
    geometry = {"type": "LineString", "coordinates": positions}
    if len(positions) == 1:
        geometry = {"type": "Point", "coordinates": positions[0]}
    details = {"event_type": "work-zone", "road_names": [place.road], "direction": "unknown"} | (core or {})
    usual = {"start_date": iso(start_s), "end_date": iso(end_s), "vehicle_impact": "all-lanes-closed"}
    properties = {"core_details": details} | usual | properties
    return {"id": feature_id, "type": "Feature", "properties": properties, "geometry": geometry}


def wzdx_feed(features, **header):
    header = {"version": "4.2", "update_date": iso(NOON_S)} | header
    return json.dumps(
        {"feed_info": header, "type": "FeatureCollection", "features": features}, indent=1
    ).encode()


def wkt(points):
    pairs = ", ".join(f"{lon} {lat}" for lat, lon in points)
    return f"POINT ({pairs})" if len(points) == 1 else f"LINESTRING ({pairs})"


def trafikverket_flow(site_id, point, flow, speed, *, lane=1, side="northBound", end_s=NOON_S, **fields):
    return {
        "SiteId": site_id,
        "MeasurementTime": iso(end_s),
        "MeasurementOrCalculationPeriod": 60,
        "VehicleType": "anyVehicle",
        "VehicleFlowRate": flow,
        "AverageVehicleSpeed": speed,
        "SpecificLane": f"lane{lane}",
        "MeasurementSide": side,
        "Geometry": {"WGS84": wkt([point])},
        "ModifiedTime": iso(end_s),
        "Deleted": False,
    } | fields


def trafikverket_situation(situation_id, place, *, start_s=NOON_S - 3600, end_s=NOON_S + 3600, **fields):
    """One deviation: a closure, unless `MessageCodeValue` says otherwise."""
    deviation = {
        "Id": f"{situation_id}-1",
        "StartTime": iso(start_s),
        "EndTime": iso(end_s),
        "MessageCodeValue": "roadClosed",
        "AffectedDirectionValue": "BothDirections" if place.both_directions else "OneDirection",
        "RoadNumber": place.road,
        "Geometry": {"Point": {"WGS84": wkt(place.points[:1])}},
    }
    if len(place.points) > 1:
        deviation["Geometry"]["Line"] = {"WGS84": wkt(place.points)}
    return {
        "Id": situation_id,
        "Deleted": False,
        "ModifiedTime": iso(NOON_S),
        "Deviation": [deviation | fields],
    }


def trafikverket_reply(change_id="1", **objects_by_type):
    result = objects_by_type | {"INFO": {"LASTCHANGEID": str(change_id)}}
    return json.dumps({"RESPONSE": {"RESULT": [result]}}, ensure_ascii=False, indent=1).encode()
