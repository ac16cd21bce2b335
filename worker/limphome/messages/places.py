"""Where the truck is, where it is going, and where on a road an update applies."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from limphome.messages.fields import Id, Inbound, NotBoolean, Time

Degrees = Annotated[float, NotBoolean]


class _Point(Inbound):
    lat: Degrees | None = None
    """WGS 84 degrees, from -90 to 90."""
    lon: Degrees | None = None
    """WGS 84 degrees, from -180 to 180."""

    @model_validator(mode="after")
    def _on_the_globe(self) -> Self:
        if self.lat is None and self.lon is None:
            return self
        if self.lat is None or self.lon is None:
            raise ValueError("needs both lat and lon")
        if self.lat == 0 and self.lon == 0:
            raise ValueError("is 0, 0, which a receiver sends when it has no GPS fix")
        if abs(self.lon) > 180:
            raise ValueError(f"lon {self.lon:g} is outside -180 to 180: it is wrapped, or not in degrees")
        if abs(self.lat) > 90:
            raise ValueError(f"lat {self.lat:g} is outside -90 to 90: lat and lon may be swapped")
        return self


class Location(_Point):
    """`{from_node, to_node, offset_km}`, `{link_id, offset_km}` or `{lat, lon}`."""

    model_config = ConfigDict(
        json_schema_extra={
            "anyOf": [
                {"required": ["from_node", "to_node", "offset_km"]},
                {"required": ["link_id", "offset_km"]},
                {"required": ["lat", "lon"]},
            ]
        }
    )

    from_node: Id | None = None
    to_node: Id | None = None
    link_id: Id | None = None
    offset_km: Annotated[float, Field(ge=0), NotBoolean] | None = None
    """From the start of the link. It may equal the link's length."""
    heading_deg: Annotated[float, Field(ge=0, le=360), NotBoolean] | None = None
    """Clockwise from north."""
    time: Time | None = None
    """When the position was taken."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._check_form()
        return self

    def _check_form(self) -> None:
        link_fields = (self.from_node, self.to_node, self.link_id, self.offset_km)
        if self.lat is not None:
            if any(part is not None for part in link_fields):
                raise ValueError("gives both a GPS point and a link: send one of them")
        elif self.link_id is None and (self.from_node is None or self.to_node is None):
            raise ValueError("needs lat and lon, or link_id, or from_node and to_node")
        elif self.offset_km is None:
            raise ValueError("needs offset_km, the distance from the start of the link")


class SpareLocation(Location):
    """`{node}`, or any form of a truck's location. A link stands for the node at its end."""

    model_config = ConfigDict(
        json_schema_extra={
            "anyOf": [
                {"required": ["node"]},
                {"required": ["from_node", "to_node", "offset_km"]},
                {"required": ["link_id", "offset_km"]},
                {"required": ["lat", "lon"]},
            ]
        }
    )

    node: Id | None = None

    def _check_form(self) -> None:
        if self.node is None:
            super()._check_form()
        elif any(part is not None for part in (self.lat, self.link_id, self.from_node, self.to_node)):
            raise ValueError("gives both a node and another place: send one of them")


class PathPoint(_Point):
    lat: Degrees
    lon: Degrees


class RoadPoint(PathPoint):
    heading_deg: Annotated[float, Field(ge=0, le=360), NotBoolean] | None = None
    """Of the traffic, clockwise from north."""


class Customer(_Point):
    """`{node}` or `{lat, lon}`."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["node"]}, {"required": ["lat", "lon"]}]}
    )

    node: Id | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        has_node = self.node is not None
        has_point = self.lat is not None
        if has_node == has_point:
            raise ValueError("needs either node, or lat and lon")
        return self
