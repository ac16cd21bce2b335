"""The amounts that are paid for, and their prices."""

from typing import NamedTuple


class Amounts(NamedTuple):
    """Of one outcome, or their expectation. Each that the fleet pays for is named after its price."""

    public: float = 0
    delay: float = 0
    late_stop: float = 0
    breakdown: float = 0
    tow_callout: float = 0
    tow_km: float = 0
    roadside_hour: float = 0
    truck_hour: float = 0
    truck_km: float = 0
    side_street_km: float = 0
    van_callout: float = 0
    spare_truck: float = 0
    any_late: float = 0
    finished_h: float = 0  # when it reaches its last stop or, with no mission, is repaired


def weighted_sum(terms):
    """Of (weight, amounts) pairs."""
    weighted = [[weight * amount for amount in amounts] for weight, amounts in terms if weight > 0]
    return Amounts(*map(sum, zip(*weighted, strict=True)))


class Prices:
    def __init__(self, truck, mission):
        world = truck.world
        self.public = world.public_price
        self.fleet = {"delay": world.delay_price} | (world.costs or {})
        self.fleet.pop("placeholder", None)
        if "breakdown_cost" in truck.fault_row:
            self.fleet["breakdown"] = float(truck.fault_row["breakdown_cost"])
        for name, key in (("delay", "delay_hour_cost"), ("late_stop", "late_stop")):
            if truck.stops and key in mission:
                self.fleet[name] = mission[key]
        if world.costs is not None and not truck.stops:
            self.fleet["delay"] = 0

    @property
    def delay_alone(self):
        return not any(price for name, price in self.fleet.items() if name != "delay")

    def items(self, amounts):
        return {name: price * getattr(amounts, name) for name, price in self.fleet.items()}

    def fleet_cost(self, amounts):
        return sum(self.items(amounts).values())

    def cost(self, amounts):
        return self.fleet_cost(amounts) + self.public * amounts.public
