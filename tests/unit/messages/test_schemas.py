import json

import jsonschema
import pytest

from tools.schemas import FOLDER, documents

EXAMPLES = sorted(path.name for path in (FOLDER / "examples").glob("*.json"))


def read(name):
    return json.loads((FOLDER / name).read_bytes())


def test_the_schemas_are_not_stale():
    stored = {
        path.relative_to(FOLDER).as_posix(): json.loads(path.read_bytes()) for path in FOLDER.rglob("*.json")
    }
    assert stored == documents(), "run `make schemas`"


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_obeys_its_schema(name):
    kind = next(
        kind for kind in ("alarm", "update", "recommendation", "dead-letter") if name.startswith(kind)
    )
    validator = jsonschema.Draft202012Validator(read(f"{kind}.schema.json"))
    assert list(validator.iter_errors(read(f"examples/{name}"))) == []


@pytest.mark.parametrize(
    "change",
    [{"alarm_id": None}, {"location": {"link_id": "8-9"}}, {"remaining_life": {"distribution": "normal"}}],
)
def test_the_alarm_schema_refuses_what_the_service_refuses(change):
    validator = jsonschema.Draft202012Validator(read("alarm.schema.json"))
    assert not validator.is_valid(read("examples/alarm.json") | change)
