"""From alarms through a running service to `outcomes`, `fit`, `load` and an answer with the learnt life."""

import csv
import io

from tests.support import e4
from tests.support.histories import fitted_rows
from tests.support.services import loaded_service
from tests.support.stores import wait_until

FAULT = {"code": "SPN 110 FMI 3", "lamp": "amber"}


def alarm(name):
    return e4.case(1, alarm_id=name, vehicle_id=name, fault=FAULT, remaining_life=None)


def test_a_fleets_own_alarms_teach_it_the_life(tmp_path):
    site = e4.copy_site(tmp_path / "site")
    with loaded_service(tmp_path, site) as service:
        service.start("ingress")
        service.start_worker()
        for number in range(6):
            name = f"truck-{number}"
            service.ask(alarm(name))
            broke_down = [e4.of_truck("breakdown", 20, name)] if number < 2 else []
            story = [
                e4.position(15, "8-9", 20 + number, name),
                *broke_down,
                e4.of_truck("cleared", 300, name),
            ]
            service.write("state", *story, e4.position(330, "10-3", 5, name))
        wait_until(lambda: service.redis.xlen(service.key("outcomes")) == 6, "the outcomes")
        history = service.cli("outcomes").stdout
        rows = sorted(csv.DictReader(io.StringIO(history)), key=lambda row: row["alarm_id"])
        assert [float(row["km"]) for row in rows] == [10, 11, 12, 13, 14, 15]
        assert [row["outcome"] for row in rows] == ["breakdown"] * 2 + ["repaired"] * 4

        (tmp_path / "history.csv").write_text(history, encoding="utf-8")
        assert list(fitted_rows(tmp_path / "history.csv", site)) == [FAULT["code"]]
        service.load(site)
        answer = service.ask(alarm("next"))
        assert answer["inputs"]["remaining_life"]["fitted"] == {"cases": 6, "breakdowns": 2}
