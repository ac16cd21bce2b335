"""The settings in site.toml."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from limphome.messages.fields import AnyCase, NotBoolean, Price, lower_case

PRICE_SETTINGS = ("public_hour_cost", "delay_hour_cost")

_UNITS = {
    **dict.fromkeys(("kilometres", "kilometers", "metric"), "km"),
    **dict.fromkeys(("mile", "miles", "imperial"), "mi"),
}


def _unit_symbol(value: object) -> object:
    word = lower_case(value)
    return _UNITS.get(word, word) if isinstance(word, str) else word


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be plain text, such as EUR")
    return text


class FleetCosts(BaseModel):
    """The table `[costs]`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    prices: dict[str, Price] = {}  # by the keys of COST_ITEMS. One that is left out is 0
    placeholder: bool = False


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
    currency: Annotated[str, Field(max_length=12), AfterValidator(_printable)] | None = None
    units: Annotated[Literal["km", "mi"], BeforeValidator(_unit_symbol)] = "km"
    costs: FleetCosts | None = None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def default_prices(self) -> bool:
        """Whether site.toml leaves out a price, so that its placeholder is used."""
        return not self.model_fields_set.issuperset(PRICE_SETTINGS)

    @property
    def placeholder_costs(self) -> bool:
        return self.costs is not None and self.costs.placeholder
