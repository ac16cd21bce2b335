"""What is true in a history, and the check of rules 1 to 4 against all that the service has published."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

STOP = "Red stop lamp"
STALE = timedelta(minutes=15)
ROUNDING_KM = 0.2


def time_of(message):
    """None if it has no usable one."""
    try:
        time = datetime.fromisoformat(message["time"])
    except ValueError:
        return None
    return time if time.year < 2060 else None


@dataclass
class Lamp:
    alarm_id: str
    time: datetime | None
    km: float
    is_certain: bool = True  # nobody can tell whether a clearing came after a lamp with no date


@dataclass
class Facts:
    now: datetime
    red_lamp_max_km: float
    w3_name: str = "W3"
    load_output: str | None = None  # of a `load` in this step
    new_alarm: tuple | None = None  # of this step: its entry id, and itself
    misdated: list = field(default_factory=list)
    trucks: dict = field(default_factory=dict)
    left_map: dict = field(default_factory=dict)
    cleared: dict = field(default_factory=dict)
    lamps: dict = field(default_factory=lambda: defaultdict(list))
    readings: dict = field(default_factory=dict)  # (id, field) -> the latest rightly dated update
    answered: dict = field(default_factory=lambda: defaultdict(list))  # by alarm id
    last_word: dict = field(default_factory=dict)  # alarm id -> its vehicle, and whether that said stop
    read_up_to: dict = field(default_factory=lambda: defaultdict(lambda: "0"))
    checks: Counter = field(default_factory=Counter)

    def start_truck(self, vehicle, km, speed_kmh, last_km):
        self.trucks[vehicle] = (self.now, km, speed_kmh, last_km)

    def km_at(self, vehicle, time):
        start, km, speed_kmh, last_km = self.trucks[vehicle]
        return min(km + speed_kmh * (time - start) / timedelta(hours=1), last_km)

    def note_update(self, update):
        slot = (update["link_id"], "closed") if "link_id" in update else (update["workshop_id"], "available")
        if slot not in self.readings or time_of(update) > time_of(self.readings[slot]):
            self.readings[slot] = update

    def note_alarm(self, entry_id, alarm):
        self.new_alarm = (entry_id, alarm)
        vehicle, time = alarm["vehicle_id"], time_of(alarm)
        if alarm["fault"]["lamp"] != "red":
            return
        later = [time_of(each) for each in self.answered[alarm["alarm_id"]] if each["vehicle_id"] == vehicle]
        if time and any(each > time for each in [*later, self.cleared.get(vehicle, time)]):
            return
        self.lamps[vehicle].append(Lamp(alarm["alarm_id"], time, self.km_at(vehicle, time or self.now)))

    def note_answered(self, alarm):
        self.answered[alarm["alarm_id"]].append(alarm)
        if alarm["fault"]["lamp"] != "red":
            lamps = self.lamps[alarm["vehicle_id"]]
            lamps[:] = [
                lamp
                for lamp in lamps
                if not (lamp.alarm_id == alarm["alarm_id"] and lamp.time and lamp.time < time_of(alarm))
            ]

    def clear(self, vehicle, time):
        self.cleared[vehicle] = time
        self.lamps[vehicle] = [lamp for lamp in self.lamps[vehicle] if lamp.time is None]
        for lamp in self.lamps[vehicle]:
            lamp.is_certain = False

    def lamps_on(self, vehicle):
        return [lamp for lamp in self.lamps[vehicle] if lamp.is_certain]


def check_rules(service, facts):
    """Call it when the service has finished with a step. Yields a sentence for each breach."""
    answers, letters = (_read_new(service, facts, stream) for stream in ("recommendations", "dead-letters"))
    yield from _every_alarm_ends_somewhere(facts, answers, letters)
    yield from _red_lamps_govern(service, facts, answers, letters)
    yield from _wrong_dates_spoil_nothing(facts, answers, letters)
    yield from _nothing_stale_in_silence(facts, answers)
    facts.new_alarm = facts.load_output = None


def _read_new(service, facts, stream):
    entries = service.redis.xrange(service.key(stream), f"({facts.read_up_to[stream]}")
    if entries:
        facts.read_up_to[stream] = entries[-1][0].decode()
    return [json.loads(fields[b"data"]) for _, fields in entries]


def _codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def _pick(answer):
    return next(each for each in answer["decisions"] if each["id"] == answer["recommended"])


def _name(answer):
    return f"revision {answer['revision']} of {answer['alarm_id']}"


def _red_lamps_govern(service, facts, answers, letters):
    for letter in letters:
        vehicle = json.loads(letter["payload"]).get("vehicle_id")
        is_red = json.loads(letter["payload"]).get("fault", {}).get("lamp") == "red"
        if is_red or facts.lamps_on(vehicle):
            facts.checks["refusals under a lamp"] += 1
            if not letter["message"].startswith(STOP):
                yield f"1: a refusal for {vehicle} does not say stop: {letter['message']}"
        if "no longer holds" in letter["message"]:
            facts.last_word[letter["alarm_id"]] = (vehicle, letter["message"].startswith(STOP))

    for answer in answers:
        vehicle, pick = answer["vehicle_id"], _pick(answer)
        says_stop = "red_stop_lamp" in _codes(answer) and pick["strategy"] == "stop_and_tow"
        facts.last_word[answer["alarm_id"]] = (vehicle, says_stop)
        if lamps := facts.lamps_on(vehicle):
            facts.checks["advice under a lamp"] += 1
            planned_from = datetime.fromisoformat(answer["planned_from"])
            driven_km = max(facts.km_at(vehicle, planned_from) - min(lamp.km for lamp in lamps), 0)
            to_drive_km = pick["first_route"]["km"] if pick["stop_id"] else 0
            if not says_stop:
                yield f"1: {_name(answer)} does not stop {vehicle}"
            elif to_drive_km and driven_km + to_drive_km > facts.red_lamp_max_km + ROUNDING_KM:
                yield f"1: {_name(answer)} drives {to_drive_km:.1f} km after {driven_km:.1f} km"
        elif (
            "red_stop_lamp" in _codes(answer)
            and answer["fault"]["lamp"] != "red"
            and not facts.lamps[vehicle]
        ):
            yield f"1: {_name(answer)} stops {vehicle}, whose lamp is out"

    for alarm_id in service.redis.hkeys(service.key("open")):
        vehicle, says_stop = facts.last_word[alarm_id.decode()]
        if facts.lamps_on(vehicle) and not says_stop:
            yield f"1: the last word on {alarm_id.decode()} does not stop {vehicle}"


def _every_alarm_ends_somewhere(facts, answers, letters):
    first_answers = [each for each in answers if each["revision_reason"] is None]
    if facts.new_alarm is None:
        yield from (f"2: nobody asked for {_name(each)}" for each in first_answers)
        return
    entry_id, alarm = facts.new_alarm
    alarm_id, vehicle = alarm["alarm_id"], alarm["vehicle_id"]
    own_letters = [each for each in letters if each["entry_id"] == entry_id]
    is_repeat = alarm in facts.answered[alarm_id]
    facts.checks["repeats" if is_repeat else "refused alarms" if own_letters else "answered alarms"] += 1
    if len(first_answers) + len(own_letters) != (0 if is_repeat else 1):
        yield f"2: {alarm_id} of {vehicle} has {len(first_answers)} answers, {len(own_letters)} letters"
    for letter in own_letters:
        shown = (letter["alarm_id"], letter.get("vehicle_id"), letter.get("lamp"))
        if shown != (alarm_id, vehicle, alarm["fault"]["lamp"]):
            yield f"2: the dead letter of {alarm_id} of {vehicle} shows {shown}"
    if first_answers:
        if others := {each["vehicle_id"] for each in facts.answered[alarm_id]} - {vehicle}:
            yield f"2: {alarm_id} of {vehicle} replaced that of {others}"
        if time_of(alarm):
            facts.note_answered(alarm)


def _wrong_dates_spoil_nothing(facts, answers, letters):
    refused_ids = {letter["entry_id"] for letter in letters if letter["stream"].endswith(":state")}
    facts.misdated = [
        (entry_id, update) for entry_id, update in facts.misdated if entry_id not in refused_ids
    ]
    for answer in answers:
        if datetime.fromisoformat(answer["planned_from"]) > facts.now:
            yield f"3: {_name(answer)} is planned from {answer['planned_from']}"
        used = {(each["id"], each["field"]): each["value"] for each in answer["inputs"]["updates"]}
        true = {
            (name, field): update[field]
            for (name, field), update in facts.readings.items()
            if name in ("W2", "9-2", facts.w3_name)
        }
        facts.checks["answers that use updates"] += bool(true)
        if used != true:
            yield f"3: {_name(answer)} uses {used}, where {true} is true"
        pick = _pick(answer)
        if true.get((pick["workshop_id"], "available")) is False:
            yield f"3: {_name(answer)} goes to {pick['workshop_id']}, which is out"
        if true.get(("9-2", "closed")) and ("9", "2") in pairwise(pick["first_route"]["nodes"]):
            yield f"3: {_name(answer)} takes the closed road"
        if any(update.get("vehicle_id") in (None, answer["vehicle_id"]) for _, update in facts.misdated):
            facts.checks["answers beside a misdated update"] += 1
            if "later_update" not in _codes(answer):
                yield f"3: nobody was told of a misdated update, not even in {_name(answer)}"


def _nothing_stale_in_silence(facts, answers):
    gone = [name for name, _ in facts.readings if name not in ("W2", "9-2", facts.w3_name)]
    if facts.load_output is not None:
        yield from (f"4: `load` does not list {name}" for name in gone if name not in facts.load_output)
    for answer in answers:
        if gone:
            facts.checks["answers beside an unmatched update"] += 1
            if "unmatched_update" not in _codes(answer):
                yield f"4: {_name(answer)} is silent on the updates for {gone}"
        planned_from = datetime.fromisoformat(answer["planned_from"])
        has_left_map = facts.left_map.get(answer["vehicle_id"], planned_from) > planned_from
        # A revision knows that time has passed from the updates at its workshops.
        update_times = [each["time"] for each in answer["inputs"]["updates"] if each["type"] == "workshop"]
        is_old = answer["revision_reason"] and any(
            datetime.fromisoformat(time) > planned_from + STALE for time in update_times
        )
        if has_left_map or is_old:
            facts.checks["answers from a stale position"] += 1
            warnings = [each["message"] for each in answer["warnings"] if each["code"] == "stale_position"]
            if not any(answer["vehicle_id"] in text for text in warnings):
                yield f"4: {_name(answer)} is silent on its old position"
