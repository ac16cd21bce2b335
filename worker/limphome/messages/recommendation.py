"""The answer to an alarm. Consumers must expect new fields, strategies and warning codes."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, JsonValue, model_validator

from limphome.messages.older_answers import with_later_fields

DISPATCHER = "dispatcher"
OPERATOR = "operator"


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
    audience: str = DISPATCHER
    """`dispatcher` if it bears on what to do with this truck, `operator` if on the site or a feed."""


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


class TimelineEntry(Outbound):
    """One thing that a vehicle does, if the truck does not break down and a van does not fail.

    The entries are in the order of their starts. Those of different actors may overlap.
    """

    kind: str
    """`drive`, `wait`, `serve`, `stand` (for help), `tow`, `repair`, `hand_over`, `break` or `rest`."""
    actor: str = "truck"
    """`truck`, `spare` or `van`."""
    start: datetime
    end: datetime
    text: str
    stop: int | None = None
    """The number of the mission's stop at which it happens or ends, counted from 1."""
    workshop_id: str | None = None
    """The workshop at which it happens or ends."""
    km: float | None = None
    """Of a drive or a tow."""
    late_h: float | None = None
    """Of `serve`: how long after its deadline the truck arrives."""


class Decision(Outbound):
    id: str
    strategy: str
    """`workshop_first`, `workshop_between`, `deliver_first`, `workshop_only`, `stop_and_tow` or
    `stop_and_repair`."""
    summary: str
    """What to do, in one line."""
    workshop_id: str
    """Where the truck is repaired. For `stop_and_repair`, the workshop that sends the van."""
    spare_id: str | None = None
    """The spare truck that takes the load on from the workshop."""
    van_success_probability: float | None = None
    """Of a `stop_and_repair`: the chance that the van mends the fault. Otherwise the truck is towed."""
    after_stops: int
    """How many of the stops in `places.customers` the truck serves before the repair."""
    stop_id: str | None
    """The lay-by of a `stop_and_tow` or `stop_and_repair`. Null when it stops where it is."""
    speed_kmh: float | None
    """The reduced speed to keep until the repair. Null is the ordinary speed."""
    pareto: bool
    """On the front of public time loss and fleet cost."""
    risk_pareto: bool
    """On the front of public time loss and mission delay."""
    ruled_out: bool
    """True if a red stop lamp forbids it. The front and the pick are chosen among the others."""
    public_time_loss_h: float
    """Expected vehicle-hours that other road users spend queuing."""
    mission_delay_h: float
    """Expected hours past the deadlines, summed over the stops. With no mission: hours until repaired."""
    delay_p95_h: float
    cost: float
    """The fleet cost, plus the public time loss at its price."""
    fleet_cost: float
    """What the fleet can expect to pay."""
    fleet_cost_items: dict[str, float]
    """Its parts: `delay`, and each key of the site's `[costs]`."""
    breakdown_probability: float
    late_probability: float
    """The chance that any stop is reached late."""
    workshop_arrival: datetime
    """This and the next two times hold if nothing fails. For `stop_and_repair`, when the van arrives."""
    repaired_at: datetime
    customer_arrival: datetime | None
    """At the last stop."""
    timeline: list[TimelineEntry]
    first_route: Route
    """To the workshop or lay-by, through any stops before it. For `deliver_first`, to the last stop."""
    second_route: Route | None
    """All that the truck, or its spare, drives after that. Null when there is no mission."""
    tow_route: Route | None
    """Of a `stop_and_tow`."""
    van_route: Route | None = None
    """Of a `stop_and_repair`: from the van's workshop to the truck."""
    spare_route: Route | None = None
    """From where the spare stands to the workshop."""
    breakdown_profile: BreakdownProfile


class Prices(Outbound):
    public_hour_cost: float
    delay_hour_cost: float
    """The mission's own, or else the site's."""
    fleet: dict[str, float]
    """The price behind each of `fleet_cost_items`, as it is charged for this alarm."""
    placeholder: bool
    """True while the site has prices that its fleet has not set."""


class PriceRatioRange(Outbound):
    """The pick holds while `delay_hour_cost / public_hour_cost` is in this range. Only the latter varies."""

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
    phone: str | None = None
    address: str | None = None
    bays: int | None = None
    """How many repairs it can hold at once. Null is no limit."""
    has_van: bool = False


class CustomerPlace(Place):
    number: int
    """Among the mission's stops, counted from 1."""
    name: str | None
    earliest: datetime | None
    deadline: datetime | None
    service_h: float


class Places(Outbound):
    truck: Place
    customer: Place | None
    """The last stop."""
    customers: list[CustomerPlace]
    """The stops that the decisions plan, in order. Those already served are left out."""
    workshops: list[WorkshopPlace]
    """Those that the decisions name, and the nearest others."""
    stops: list[NamedPlace]
    """The lay-bys that the decisions name."""
    spares: list[NamedPlace] = []
    """The spare trucks that the decisions name."""


class Fitted(Outbound):
    """What `limphome fit` learnt a life from."""

    cases: int
    breakdowns: int


class Source(Outbound):
    source: str
    """`alarm`, `cache`, `faults.csv` or `none`."""
    detail: str | None = None
    """The matching row's code in `faults.csv`, or the id of the red alarm whose life this one takes."""
    time: datetime | None = None
    age_h: float | None = None
    fitted: Fitted | None = None
    """Null unless this is a life that was learnt from the fleet's history."""


class DriverHours(Outbound):
    """What the plans take to be left of each clock at `planned_from`."""

    rules: str
    until_break_h: float
    driving_left_h: float
    duty_left_h: float
    source: Source


class UsedUpdate(Outbound):
    type: str
    id: str
    """Of the link, workshop or event, or else where the update's place begins."""
    field: str
    value: JsonValue
    time: datetime


class FeedAge(Outbound):
    name: str
    age_h: float
    """Since it last answered, or since its newest measurement if that is older."""


class RouteEvent(Outbound):
    event_id: str | None
    feed: str | None
    """Null if an update told of it."""
    link_id: str
    text: str
    description: str | None
    """In the feed's own words."""


class PassedEvent(RouteEvent):
    """Closed lanes or a speed limit that holds when the truck gets there."""

    passed_at: datetime


class TrafficBasis(Outbound):
    """What the pick's route rests on. The three shares are of its length, and add up to 1."""

    live_share: float
    """It has a live flow or speed."""
    counted_share: float
    """It has neither, and its usual traffic is from counts or published volumes."""
    guessed_share: float
    newest_age_h: float | None
    """Of the live readings on it, like the next."""
    oldest_age_h: float | None
    feeds: list[FeedAge]
    events: list[PassedEvent]
    """The first 20 on it."""
    avoided: list[RouteEvent]
    """The first 20 closures that it goes round."""


class Inputs(Outbound):
    site_version: str
    location: Source
    mission: Source
    remaining_life: Source
    survived_km: float
    """Driven since the alarm. The life is conditioned on it."""
    stops_served: int
    """How many of the mission's stops the truck has been seen to serve since the alarm."""
    updates: list[UsedUpdate]
    """Live values in force: at most 100, those on the listed routes and workshops first."""
    updates_in_force: int
    traffic: TrafficBasis | None = None
    """Null only in an answer that an earlier release wrote."""
    driver: DriverHours | None = None
    """Null if no hours are known. The plans then have no breaks and no rests."""


class FaultSummary(Outbound):
    code: str
    lamp: str | None
    description: str | None
    skill: str | None
    name: str | None = None
    """The fault in words."""
    action: str | None = None
    """What the driver should do about it."""


class VehicleSummary(Outbound):
    """The size that the routes obey. What is not known is null."""

    height_m: float | None
    weight_t: float | None
    length_m: float | None
    width_m: float | None
    axle_load_t: float | None
    hazmat: bool | None


class BookedBay(Outbound):
    workshop_id: str
    start: datetime
    end: datetime


class Choice(Outbound):
    """How the decision in `chosen` came to be chosen."""

    revision: int
    """In which it was read."""
    time: datetime
    by: str | None
    """As the choice says."""
    sender: str | None
    """The name of the token that sent it."""
    note: str | None
    is_beaten: bool
    """True if `recommended` has become clearly better since. The truck keeps its plan all the same."""
    bay: BookedBay | None
    """Null where the workshop has no limit on its bays, or the plan needs none."""
    reasons: list[str]
    """What to do and when, and how it compares. The answer's own `reasons` are about `recommended`."""


class SiteSummary(Outbound):
    name: str
    time_zone: str
    currency: str | None
    """What the texts call the money."""
    units: str
    """`km` or `mi`, in the texts. Fields whose names say km stay in km."""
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
    """Of the last stop."""
    fault: FaultSummary | None
    vehicle: VehicleSummary | None = None
    broken_down: bool
    site: SiteSummary
    recommended: str
    chosen: str | None = None
    """The id of the decision that a dispatcher chose. It keeps that id for as long as it stays chosen."""
    choice: Choice | None = None
    baseline: str
    """Serving every stop by the fastest routes. With no mission: the nearest workshop."""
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

    @model_validator(mode="before")
    @classmethod
    def _from_any_release(cls, answer: Any) -> Any:
        return with_later_fields(answer)

    def decision(self, decision_id: str) -> Decision:
        """The decision with this id, such as `answer.decision(answer.recommended)`."""
        return {decision.id: decision for decision in self.decisions}[decision_id]
