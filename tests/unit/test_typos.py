import pytest
from click.testing import CliRunner

from limphome.cli.main import main


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("REDIS_ULR", "REDIS_URL"), ("GATEWAY_TOKNE", "GATEWAY_TOKEN"), ("DATADIR", "DATA_DIR")],
)
def test_a_misspelt_setting_is_named_without_its_value(tmp_path, typed, meant):
    result = CliRunner().invoke(main, ["init", str(tmp_path)], env={f"LIMPHOME_{typed}": "secret"})
    assert result.exit_code == 0
    assert result.stderr == f"warning: 'LIMPHOME_{typed}' is not a setting. Did you mean LIMPHOME_{meant}?\n"


def test_settings_and_other_programs_names_get_no_warning(tmp_path):
    env = {f"LIMPHOME_{name}": "1" for name in ("OPEN_H", "lease_s", "URL", "SERVICE_HOST", "PORT")}
    result = CliRunner().invoke(main, ["init", str(tmp_path)], env=env)
    assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.parametrize(("typed", "meant"), [("deicde", "decide"), ("dead_letters", "dead-letters")])
def test_a_misspelt_command_is_named(typed, meant):
    result = CliRunner().invoke(main, [typed])
    assert result.exit_code == 2
    assert f"Did you mean '{meant}'?" in result.stderr
