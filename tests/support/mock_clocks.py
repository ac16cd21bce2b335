"""The Samsara and Geotab mocks, with drivers. `trouble` is what happens to every request for clocks."""

from tests.support import mock_feeds
from tests.support.mock_feeds import PAGE, reply

MS_AN_HOUR = 3_600_000
RATE_LIMIT_S = 90


def samsara_driver(truck, hours=(3, 6.5, 9), status="driving"):
    """`hours` are left until the break, of driving, and of the shift."""
    until_break, driving, shift = (
        each * MS_AN_HOUR if isinstance(each, int | float) else each for each in hours
    )
    entry = {
        "driver": {"id": "88668", "name": "Kim Example"},
        "currentDutyStatus": {"hosStatusType": status},
        "clocks": {
            "break": {"timeUntilBreakDurationMs": until_break},
            "drive": {"driveRemainingDurationMs": driving},
            "shift": {"shiftRemainingDurationMs": shift},
            "cycle": {"cycleRemainingDurationMs": 40 * MS_AN_HOUR},
        },
    }
    return entry | ({"currentVehicle": {"id": truck, "name": "A truck"}} if truck else {})


class SamsaraWithDrivers(mock_feeds.Samsara):
    def __init__(self, vehicles, drivers, trouble=None):
        super().__init__(vehicles)
        self.drivers, self.trouble = drivers, trouble
        self.clock_requests = 0

    def serve_clocks(self, request, query):
        self.clock_requests += 1
        assert mock_feeds.bearer(request) == self.token
        if isinstance(self.trouble, int):
            headers = {"Retry-After": RATE_LIMIT_S} if self.trouble == 429 else {}
            return reply(request, {"message": self.token}, self.trouble, headers)
        first = int(query.get("after", 0))
        has_more = first + PAGE < len(self.drivers)
        pagination = {"endCursor": str(first + PAGE) if has_more else "", "hasNextPage": has_more}
        return reply(
            request, self.trouble or {"data": self.drivers[first : first + PAGE], "pagination": pagination}
        )


class GeotabWithDrivers(mock_feeds.Geotab):
    def __init__(self, vehicles, trouble=None):
        super().__init__(vehicles)
        self.trouble = trouble
        self.statuses, self.rule_sets, self.availabilities = [], {}, {}
        self.clock_requests = 0
        self.asked = {"User": [], "DutyStatusAvailability": []}

    def seat(
        self, driver, truck, left=("03:00:00", "06:30:00", "09:00:00"), rule_set="America8Day", **status
    ):
        """`left` is until the break, of driving, and of the workday."""
        reference = driver if driver == "UnknownDriverId" else {"id": driver, "isDriver": True}
        self.statuses.append(
            {"device": {"id": truck}, "driver": reference, "dateTime": "2026-03-10T09:00:00.000Z"}
            | {"isDeviceCommunicating": True, "isDriving": False, "isHistoricLastDriver": False}
            | status
        )
        self.rule_sets[driver] = rule_set
        if left:
            clocks = dict(zip(("rest", "driving", "workday"), left, strict=True))
            self.availabilities[driver] = {"driver": reference, "cycle": "2.22:00:00", **clocks}

    def serve_clocks(self, request, asked):
        self.clock_requests += 1
        if asked["credentials"]["sessionId"] != self.token:
            return self.refuse(request)
        if "calls" not in asked:
            return reply(request, {"result": self.statuses})
        if self.trouble == "OverLimitException":
            error = {"error": {"data": {"type": self.trouble}}}
            return reply(request, error, headers={"Retry-After": RATE_LIMIT_S})
        if self.trouble:
            return self.fail(request, self.trouble, "No")
        return reply(request, {"result": [self.matches(**call["params"]) for call in asked["calls"]]})

    def matches(self, search, **asked):
        is_user = asked["typeName"] == "User"
        driver = (search if is_user else search["userSearch"])["id"]
        self.asked[asked["typeName"]].append(driver)
        if is_user:
            return [{"id": driver, "name": "kim@example.org", "hosRuleSet": self.rule_sets[driver]}]
        return [self.availabilities[driver]] if driver in self.availabilities else []
