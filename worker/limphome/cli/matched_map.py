"""What matched and what did not, as one GeoJSON FeatureCollection with flat properties."""

import json

from limphome.cli.matched import Json, Matched, Unmatched
from limphome.site.geometry.shapes import link_shape
from limphome.site.matching import Cause
from limphome.site.site import Site
from limphome.stages.enrich.obstacles import road_label


def feature_collection(site: Site, matched: list[Matched], unmatched: list[Unmatched]) -> Json:
    """A line for each matched link, and the place as it was told for all else that lies on the map."""
    features = [
        _feature(
            site,
            link_shape(site, link).tolist(),
            matched=True,
            source=result.source,
            link_id=site.link_id(link),
            road=road_label(site, link),
            **{
                name: json.dumps(each) if isinstance(each, dict) else each
                for name, each in result.fields.items()
            },
        )
        for result in matched
        for link in result.links
    ]
    features += [
        _feature(
            site,
            [list(point) for point in result.place.points],
            matched=False,
            source=result.source,
            road=result.place.road,
            cause=result.cause,
            message=result.text,
        )
        for result in unmatched
        if result.place and result.cause != Cause.OFF_THE_MAP
    ]
    return {"type": "FeatureCollection", "features": features}


def _feature(site: Site, lat_lons: list[list[float]], /, **properties: object) -> Json:
    positions = [[round(lon, 6), round(lat, 6)] for lat, lon in lat_lons]
    geometry: Json | None = None
    if len(positions) == 1:
        geometry = {"type": "Point", "coordinates": positions[0]}
    elif positions:
        geometry = {"type": "LineString", "coordinates": positions}
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": properties | {"attribution": site.settings.attribution},
    }
