"""The answer to an alarm. Consumers must expect new fields, strategies and warning codes."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict, JsonValue


class Outbound(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class Notice(Outbound):
    """Something that the reader should know before trusting the answer."""

    code: str
    message: str


class Route(Outbound):
    nodes: list[str]
    """A first route's nodes start at the end of the alarm's link."""
    km: float
    """A first route counts from the truck's position."""
    hours: float
    description: str
    """The main roads, in order."""
    polyline: str | None
    """Google's encoded polyline at five decimals. Null if the site has no usable coordinates."""


class BreakdownProfile(Outbound):
    """The exposed route in equal stretches: how likely a breakdown is on each, and its mean cost there."""

    stretch_km: float
    probability: list[float]
    public_time_loss_h: list[float]
    mission_delay_h: list[float]


class Decision(Outbound):
    id: str
    strategy: str
    """`workshop_first`, `deliver_first`, `workshop_only` or `stop_and_tow`."""
    summary: str
    """What to do, in one line."""
    workshop_id: str
    stop_id: str | None
    """The lay-by of a `stop_and_tow`. Null when it stops where it is."""
    speed_kmh: float | None
    """The reduced speed to keep until the repair. Null is the ordinary speed."""
    pareto: bool
    ruled_out: bool
    """True if a red stop lamp forbids it. The front and the pick are chosen among the others."""
    public_time_loss_h: float
    """Expected vehicle-hours that other road users spend queuing."""
    mission_delay_h: float
    """Expected hours past the deadline. With no mission: hours until the truck is repaired."""
    delay_p95_h: float
    cost: float
    """Both risks at the site's prices."""
    breakdown_probability: float
    late_probability: float
    workshop_arrival: datetime
    """This and the next two times hold if the truck does not break down."""
    repaired_at: datetime
    customer_arrival: datetime | None
    first_route: Route
    second_route: Route | None
    """Null when there is no mission."""
    breakdown_profile: BreakdownProfile


class Prices(Outbound):
    public_hour_cost: float
    delay_hour_cost: float


class PriceRatioRange(Outbound):
    """The pick stays the best while `delay_hour_cost / public_hour_cost` is in this range."""

    min: float
    max: float | None
    """Null: no upper end."""


class Place(Outbound):
    node: str
    """For the truck: the end of its link."""
    lat: float | None
    lon: float | None
    moved_m: float | None
    """How far the given GPS point lies from this place on the network."""


class NamedPlace(Place):
    id: str
    name: str


class WorkshopPlace(NamedPlace):
    status: str
    """At `planned_from`: `open`, `shut`, `unavailable`, `lacks_skill` or `cut_off` from the customer."""


class Places(Outbound):
    truck: Place
    customer: Place | None
    workshops: list[WorkshopPlace]
    """Those that the decisions name, and the nearest others."""
    stops: list[NamedPlace]


class Source(Outbound):
    source: str
    """`alarm`, `cache`, `faults.csv` or `none`."""
    detail: str | None = None
    """The matching row's code in `faults.csv`."""
    time: datetime | None = None
    age_h: float | None = None


class UsedUpdate(Outbound):
    type: str
    id: str
    """Of the link or workshop."""
    field: str
    value: JsonValue
    time: datetime


class Inputs(Outbound):
    site_version: str
    location: Source
    mission: Source
    remaining_life: Source
    survived_km: float
    """Driven since the alarm. The life is conditioned on it."""
    updates: list[UsedUpdate]
    """Live values in force: at most 100, those on the listed routes and workshops first."""
    updates_in_force: int


class FaultSummary(Outbound):
    code: str
    lamp: str | None
    description: str | None
    skill: str | None


class SiteSummary(Outbound):
    name: str
    time_zone: str
    attribution: str | None
    """The credit to show wherever the routes are shown."""


class Recommendation(Outbound):
    """The Pareto front for one alarm, and one pick."""

    schema_version: int = 1
    alarm_id: str
    vehicle_id: str
    revision: int
    revision_reason: str | None = None
    """Why this revision replaces the one before."""
    alarm_time: datetime
    planned_from: datetime
    """When the routes start: the alarm's time, or a later one in a revision."""
    issued_at: datetime
    deadline: datetime | None
    fault: FaultSummary | None
    site: SiteSummary
    recommended: str
    baseline: str
    """Delivering by the fastest route. With no mission: the nearest workshop."""
    reasons: list[str]
    prices: Prices
    price_ratio_range: PriceRatioRange
    survives_shorter_life: bool
    """Whether the pick stays the best if the life is 30% shorter."""
    search: str
    """`exhaustive` or `bounded`."""
    decisions_evaluated: int
    decisions: list[Decision]
    places: Places
    inputs: Inputs
    warnings: list[Notice]

    def decision(self, decision_id: str) -> Decision:
        """The decision with this id, such as `answer.decision(answer.recommended)`."""
        return {decision.id: decision for decision in self.decisions}[decision_id]
