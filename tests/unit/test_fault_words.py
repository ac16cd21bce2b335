import pytest

import limphome
from limphome.messages.alarm import Fault
from limphome.site.faults import FaultTable
from limphome.stages.select.fault_words import fault_action, fault_name
from tests.support import e4

FAULTS_CSV = """code,distribution,mean,std,unit,name,action
SPN 110,normal,280,70,km,Coolant temperature,Turn the heater up.
SPN 110 FMI 3,normal,280,70,km,Coolant sensor's wiring,
SPN 100,normal,280,70,km,,
amber,normal,280,70,km,Some amber fault,Drive on gently.
red,normal,40,10,km,Some red fault,Ring the night desk.
*,normal,280,70,km,Any fault,Carry on.
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return limphome.load_site(e4.copy_site(tmp_path_factory.mktemp("faults"), faults=FAULTS_CSV))


@pytest.mark.parametrize(
    ("code", "description", "name"),
    [
        ("SPN 110 FMI 3", "ignored", "Coolant sensor's wiring"),
        ("110-0", "ignored", "Coolant temperature: far too high"),
        ("SPN 110", None, "Coolant temperature"),
        ("SPN 100 FMI 1", " Engine Oil\nPressure. ", "Engine Oil Pressure: far too low"),
        ("spn 5246 fmi 18", None, "SPN 5246: too low"),
        ("SPN 5246 FMI 40", None, None),
        ("SPN 5246", None, None),
        ("12-3", None, None),
        ("p0217", None, "Engine or transmission fault"),
        ("U0100", "Lost the engine's unit", "Lost the engine's unit"),
        ("engineOil", None, "Engine oil warning lamp"),
        ("UNNAMED_DTC", "The device sent the number 2", "A fault whose code the device did not send"),
        ("X-17", None, None),
        ("X-17", "y" * 2000, "y" * 119 + "…"),
    ],
)
def test_a_name_comes_from_the_best_source_and_never_from_a_fallback_row(site, code, description, name):
    for lamp in (None, "amber", "red"):
        assert fault_name(Fault(code=code, lamp=lamp, description=description), site.faults) == name


def test_each_of_the_32_failure_modes_has_words_of_its_own():
    assert (
        len({fault_name(Fault(code=f"SPN 1 FMI {mode}"), FaultTable()) for mode in range(32)} - {None}) == 32
    )


@pytest.mark.parametrize(
    ("code", "lamp", "action"),
    [
        ("SPN 110 FMI 0", "amber", "Turn the heater up."),
        ("SPN 110 FMI 0", "red", "Stop as soon as it is safe. Turn the heater up."),
        ("SPN 100", "amber", "Drive on gently."),
        ("X", "red", "Stop as soon as it is safe. Ring the night desk."),
        ("X", None, "Carry on."),
    ],
)
def test_the_fleets_action_counts_and_never_displaces_the_order_to_stop(site, code, lamp, action):
    assert limphome.decide(site, e4.case(1, fault={"code": code, "lamp": lamp})).fault.action == action


def test_an_amber_fault_does_not_say_drive_on_under_a_red_lamp_or_after_a_breakdown(site):
    fault = Fault(code="X", lamp="amber")
    for table in (site.faults, FaultTable()):
        assert fault_action(fault, table, is_under_red_lamp=True, broken_down=False).startswith(
            "Stop as soon"
        )
        assert "hazard lights" in fault_action(fault, table, is_under_red_lamp=False, broken_down=True)
