"""Messages as each vendor shapes them, for one truck at case 1's place: 10 km along E4's link 8-9."""

from tests.support import e4

TRUCK = "truck-17"
LAT, LON, HEADING = 58.23 + 0.10 / 3, 14.68 + 0.45 / 3, 67
FAULTS_CSV = """code,distribution,mean,std,unit
SPN 110,normal,280,70,km
P0217,normal,280,70,km
ENGINE_OIL,normal,280,70,km
SPN 100,normal,150,40,km
amber,normal,900,200,km
red,normal,40,10,km
"""
MISSION = {
    "type": "mission",
    "vehicle_id": TRUCK,
    "time": "2026-03-10T08:00:00Z",
    "mission": e4.case(1)["mission"],
}


def at(minute):
    """Minutes after case 1."""
    return f"2026-03-10T{9 + minute // 60:02}:{minute % 60:02}:00Z"


def rfms_status(minute=0, tell_tale="ENGINE_OIL", state="YELLOW", vin=TRUCK, **fix):
    position = {"latitude": LAT, "longitude": LON, "heading": HEADING, "positionDateTime": at(minute)}
    return {
        "vin": vin,
        "createdDateTime": at(minute),
        "receivedDateTime": at(minute),
        "triggerType": {"triggerType": "TELL_TALE", "tellTaleInfo": {"tellTale": tell_tale, "state": state}},
        "snapshotData": {"gnssPosition": position | fix},
    }


def rfms(*statuses):
    return {"vehicleStatusResponse": {"vehicleStatuses": list(statuses)}, "moreDataAvailable": False}


def samsara_event(minute=0, spn=110, on=True, red=False, vehicle=TRUCK):
    lamps = {"emissions": False, "protect": False, "stop": red, "warning": not red}
    return {
        "eventId": f"event-{minute}-{spn}",
        "eventTime": at(minute),
        "eventType": "EngineFaultOn" if on else "EngineFaultOff",
        "data": {
            "vehicle": {"id": vehicle, "name": "Seventeen", "vin": "YS2R4X20005399401"},
            "fault": {"j1939": {"spn": {"id": str(spn)}, "fmi": {"id": "0"}, "lamps": lamps}},
        },
    }


def samsara_reading(minute=0, spns=(110,), red=False):
    lights = {"warningIsOn": bool(spns), "stopIsOn": red, "protectIsOn": False, "emissionsIsOn": False}
    codes = [{"spnId": spn, "fmiId": 0, "txId": 0} for spn in spns]
    return {"time": at(minute), "j1939": {"checkEngineLights": lights, "diagnosticTroubleCodes": codes}}


def samsara_fix(minute=0, **changes):
    return {"time": at(minute), "latitude": LAT, "longitude": LON, "headingDegrees": HEADING} | changes


def samsara_page(*readings, gps=(), vehicle=TRUCK):
    data = [{"id": vehicle, "faultCodes": list(readings), "gps": list(gps)}]
    return {"data": data, "pagination": {"endCursor": "end", "hasNextPage": False}}


def geotab_fault(minute=0, state="Active", device=TRUCK, **changes):
    return {
        "id": f"b{minute}",
        "dateTime": at(minute),
        "device": {"id": device},
        "diagnostic": {"id": "aCoolant", "code": 110, "diagnosticType": "SuspectParameter"},
        "failureMode": {"id": "aTooHigh", "code": 0},
        "faultState": state,
        "amberWarningLamp": True,
        "redStopLamp": False,
    } | changes


def geotab_fix(minute=0, device=TRUCK):
    return {
        "dateTime": at(minute),
        "device": {"id": device},
        "latitude": LAT,
        "longitude": LON,
        "bearing": 67,
    }


def traccar(minute=0, dtcs="P0217", **changes):
    position = {
        "deviceTime": at(minute),
        "fixTime": at(minute),
        "valid": True,
        "latitude": LAT,
        "longitude": LON,
        "speed": 43.2,
        "course": HEADING,
        "attributes": {} if dtcs is None else {"dtcs": dtcs},
    }
    return {"position": position | changes, "device": {"id": 4, "uniqueId": TRUCK}}


def dm1(minute=0, data="04 FF 6E 00 00 01 FF FF", **changes):
    return {"vehicle_id": TRUCK, "time": at(minute), "dm1": data} | changes


CASE_1 = {
    "rfms": ("rfms", [rfms(rfms_status())]),
    "samsara-webhook": ("samsara", [samsara_page(gps=[samsara_fix()]), samsara_event()]),
    "samsara-feed": ("samsara", [samsara_page(samsara_reading(), gps=[samsara_fix()])]),
    "geotab": (
        "geotab",
        [{"result": [geotab_fix()]}, {"result": {"data": [geotab_fault()], "toVersion": "1"}}],
    ),
    "traccar": ("traccar", [traccar()]),
    "j1939": ("j1939", [dm1(location={"lat": LAT, "lon": LON, "heading_deg": HEADING})]),
}
"""Each a format and its messages. With `MISSION` and `FAULTS_CSV`, each is case 1."""
