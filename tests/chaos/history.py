"""A seeded history of ordinary muddle, played to the real service one step at a time.

It uses only the streams and the commands, so it can be played to any release.
"""

import copy
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

from tests.chaos.rules import Facts, check_rules
from tests.support import e4
from tests.support.services import loaded_service
from tests.support.stores import wait_until

REPLAYED_DAY = datetime.fromisoformat("2026-03-10T10:00:00+01:00")
RED_LAMP_MAX_KM = 30
VEHICLES = ("X", "Y", "Z")
SHARED_IDS = ("1001", "1002")
TRUCK_KMH = 80
LAST_KM = 255
OFF_THE_MAP = {"lat": 40.0, "lon": -3.0}
# A live history starts this long ago and ends about now, so that the service confirms its dates.
LIVE_MINUTES = 45


def write_site(folder, w3_name):
    return e4.copy_site(
        Path(folder) / f"site-{w3_name}",
        site=e4.settings(red_lamp_max_km=RED_LAMP_MAX_KM),
        workshops=(e4.SITE / "workshops.csv").read_text().replace("W3", w3_name),
        stops="stop_id,node_id\n" + "".join(f"S{node},{node}\n" for node in (7, 8, 9, 10, 11)),
    )


class History:
    def __init__(self, service, seed, steps, is_live):
        self.service = service
        self.random = Random(seed)
        self.is_live = is_live
        start = datetime.now(UTC) - timedelta(minutes=LIVE_MINUTES) if is_live else REPLAYED_DAY
        self.facts = Facts(now=start.replace(microsecond=0), red_lamp_max_km=RED_LAMP_MAX_KM)
        self.step_length = timedelta(seconds=LIVE_MINUTES * 60 // steps if is_live else 240)
        self.sent_alarms = []
        self.processes = [service.start("ingress"), service.start_worker()]
        self.weights = {
            self.raise_alarm: 8,
            self.raise_broken_alarm: 3,
            self.repeat_alarm: 2,
            self.reuse_id_and_time: 1,
            self.raise_late_alarm: 1,
            self.report_position: 6,
            self.leave_the_map: 1,
            self.clear: 3,
            self.change_roads_or_workshops: 5,
            self.send_late_update: 2,
            self.send_misdated_update: 4,
            self.reload_site: 0.7,
            self.restart: 0.5,
        }

    def play(self, steps):
        """Yields each breach, with the number and name of the step after which it was found."""
        for vehicle in VEHICLES:
            self.facts.start_truck(vehicle, self.random.uniform(35, 75), TRUCK_KMH, LAST_KM)
            self.report_position(vehicle)
        for number in range(1, steps + 1):
            self.facts.now += self.step_length
            (step,) = self.random.choices(list(self.weights), list(self.weights.values()))
            step(self.random.choice(VEHICLES))
            wait_until(self.service.planned, f"the service to finish step {number}, {step.__name__}")
            yield from ((number, step.__name__, breach) for breach in check_rules(self.service, self.facts))

    def raise_alarm(self, vehicle):
        self._send_alarm(self._alarm(vehicle, self.facts.now))

    def raise_broken_alarm(self, vehicle):
        fault = self.random.choice(
            [
                {"location": {"lat": 0, "lon": 0}},
                {"location": OFF_THE_MAP},
                {"time": "soon"},
                {"time": "2062-03-10T10:00:00Z"},
                {"mission": {"customer": {"node": "nowhere"}}},
            ]
        )
        self._send_alarm(self._alarm(vehicle, self.facts.now) | fault)

    def repeat_alarm(self, _):
        if self.sent_alarms:
            self._send_alarm(self.random.choice(self.sent_alarms))

    def reuse_id_and_time(self, _):
        if self.sent_alarms:
            alarm = copy.deepcopy(self.sent_alarms[-1])
            alarm["fault"]["lamp"] = "red" if alarm["fault"]["lamp"] == "amber" else "amber"
            self._send_alarm(alarm)

    def raise_late_alarm(self, vehicle):
        self._send_alarm(self._alarm(vehicle, self.facts.now - 2.5 * self.step_length))

    def report_position(self, vehicle):
        self._send_update(self._position(vehicle, self.facts.now))

    def leave_the_map(self, vehicle):
        self.facts.left_map[vehicle] = self.facts.now
        self._send_update(self._position(vehicle, self.facts.now) | {"location": OFF_THE_MAP})

    def clear(self, vehicle):
        self.facts.clear(vehicle, self.facts.now)
        self._send_update({"type": "cleared", "vehicle_id": vehicle, "time": self.facts.now.isoformat()})

    def change_roads_or_workshops(self, _):
        update = self._shared_update(self.facts.now)
        self.facts.note_update(update)
        self._send_update(update)

    def send_late_update(self, vehicle):
        then = self.facts.now - 3.5 * self.step_length
        update = self.random.choice([self._shared_update(then), self._position(vehicle, then)])
        if update["type"] != "position":
            self.facts.note_update(update)
        self._send_update(update)

    def send_misdated_update(self, vehicle):
        ahead = self.random.choice([timedelta(days=1), timedelta(days=7), timedelta(days=36 * 365)])
        # A replay's dates must stay that far ahead of its whole day.
        then = self.facts.now + ahead + timedelta(hours=0 if self.is_live else 12)
        update = self.random.choice([self._shared_update(then), self._position(vehicle, then)])
        self.facts.misdated.append((self._send_update(update), update))

    def reload_site(self, _):
        self.facts.w3_name = "W3" if self.facts.w3_name != "W3" else "Renamed"
        loaded = self.service.cli("load", "--site", write_site(self.service.folder, self.facts.w3_name))
        assert loaded.returncode == 0, loaded.stderr
        self.facts.load_output = loaded.stdout + loaded.stderr

    def restart(self, _):
        victim = self.random.choice([*self.processes, self.service.store])
        victim.kill()
        victim.start()

    def _alarm(self, vehicle, time):
        own_ids = [each["alarm_id"] for each in self.sent_alarms[-6:] if each["vehicle_id"] == vehicle]
        new_id = f"{vehicle}-{len(self.sent_alarms)}"
        lamp = self.random.choice(["amber", "amber", "red"])
        return e4.case(
            1,
            alarm_id=self.random.choice([new_id, new_id, self.random.choice(SHARED_IDS), *own_ids[-1:]]),
            vehicle_id=vehicle,
            time=time.isoformat(),
            location=self._position(vehicle, time)["location"],
            fault={"code": "SPN 100", "lamp": lamp},
            remaining_life=e4.normal_life(*((120, 25) if lamp == "red" else (280, 70))),
            mission={"customer": {"node": "13"}, "deadline": (time + timedelta(hours=3)).isoformat()},
        )

    def _position(self, vehicle, time):
        location = e4.sweep_location(self.facts.km_at(vehicle, time))
        return {"type": "position", "vehicle_id": vehicle, "time": time.isoformat(), "location": location}

    def _shared_update(self, time):
        is_on = self.random.random() < 0.5
        change = self.random.choice(
            [
                {"type": "workshop", "workshop_id": "W2", "available": is_on},
                {"type": "workshop", "workshop_id": self.facts.w3_name, "available": is_on},
                {"type": "traffic", "link_id": "9-2", "closed": is_on},
            ]
        )
        return change | {"time": time.isoformat(), "valid_until": (time + timedelta(hours=23)).isoformat()}

    def _send_alarm(self, alarm):
        self.sent_alarms.append(alarm)
        (entry_id,) = self.service.write("alarms", alarm)
        self.facts.note_alarm(entry_id, alarm)

    def _send_update(self, update):
        (entry_id,) = self.service.write("state", update)
        return entry_id


def play_history(folder, seed, steps, is_live):
    """Returns the breaches, and how often each rule was put to the test."""
    site = write_site(folder, "W3")
    with loaded_service(folder, site, replan_interval_s=0, lease_s=2) as service:
        history = History(service, seed, steps, is_live)
        return list(history.play(steps)), history.facts.checks
