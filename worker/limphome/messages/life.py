"""How much farther, or how much longer, the truck will drive before it breaks down."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from limphome.messages.fields import AnyCase, Inbound, NotBoolean, lower_case

MAX_SAMPLES = 50_000
MAX_LIFE = 1e15

LifeLength = Annotated[float, Field(gt=0, le=MAX_LIFE), NotBoolean]
Sample = Annotated[float, Field(ge=-MAX_LIFE, le=MAX_LIFE), NotBoolean]


class _Life(Inbound):
    unit: Annotated[Literal["km", "mi", "h"], AnyCase]
    """`h` counts driving time."""


class NormalLife(_Life):
    distribution: Literal["normal"]
    mean: LifeLength
    std: LifeLength


class LognormalLife(_Life):
    """`mean` and `std` are those of the life itself, not of its logarithm."""

    distribution: Literal["lognormal"]
    mean: LifeLength
    std: LifeLength


class WeibullLife(_Life):
    distribution: Literal["weibull"]
    shape: Annotated[float, Field(ge=0.05, le=1e6), NotBoolean]
    scale: LifeLength


class ExponentialLife(_Life):
    distribution: Literal["exponential"]
    mean: LifeLength


class SampledLife(_Life):
    distribution: Literal["samples"]
    values: Annotated[list[Sample | None], Field(min_length=1, max_length=MAX_SAMPLES)]
    """Equally likely lives. A null outlived the prognosis horizon. The truck has disproved those up to 0."""

    @field_validator("values")
    @classmethod
    def _some_life_left(cls, values: list[float | None]) -> list[float | None]:
        if all(value is not None and value <= 0 for value in values):
            raise ValueError("must hold a value above 0 or a null")
        return values


def _lower_distribution(life: object) -> object:
    if isinstance(life, dict) and "distribution" in life:
        return {**life, "distribution": lower_case(life["distribution"])}
    return life


RemainingLife = Annotated[
    NormalLife | LognormalLife | WeibullLife | ExponentialLife | SampledLife,
    Field(discriminator="distribution"),
    BeforeValidator(_lower_distribution),
]
