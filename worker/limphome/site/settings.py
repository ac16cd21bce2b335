"""The settings in site.toml."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from limphome.messages.fields import AnyCase, NotBoolean

PRICE_SETTINGS = ("public_hour_cost", "delay_hour_cost")

Price = Annotated[float, Field(ge=0, le=1e9), NotBoolean]


class SiteSettings(BaseModel):
    """Each field has the name of its key in site.toml."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    name: Annotated[str, Field(min_length=1, max_length=200)]
    time_zone: str
    towing_loss: Annotated[Literal["whole_tow", "first_road"], AnyCase] = "whole_tow"
    public_hour_cost: Price = 20.0
    delay_hour_cost: Price = 100.0
    traffic_fade_h: Annotated[float, Field(gt=0, le=168), NotBoolean] = 2.0
    max_decisions: Annotated[int, Field(ge=1, le=1000), NotBoolean] = 12
    red_lamp_max_km: Annotated[float, Field(ge=0, le=1000), NotBoolean] = 5.0
    attribution: Annotated[str, Field(max_length=500)] | None = None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def default_prices(self) -> bool:
        """Whether site.toml leaves out a price, so that its placeholder is used."""
        return not self.model_fields_set.issuperset(PRICE_SETTINGS)
