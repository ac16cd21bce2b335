"""The tests run beside the dev tools, whose packages can hide a dependency that nobody declared."""

import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"
WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(set(sys.argv[1:]) - set(sys.modules)))
import celery.apps.worker, celery.concurrency.prefork, kombu.transport.redis
from limphome.cli.main import main
for name in ("demo", "init", "check", "decide", "simulate", "report", "run", "ingress", "worker", "send"):
    assert main.get_command(None, name)
"""


def installed_by(requirements):
    names, waiting = {"limphome"}, list(requirements)
    while waiting:
        requirement = Requirement(waiting.pop())
        name = canonicalize_name(requirement.name)
        if name not in names and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
            names.add(name)
            waiting += metadata.requires(name) or []
    return names


def test_the_service_imports_with_only_its_declared_dependencies():
    plain = installed_by(tomllib.loads(PYPROJECT.read_text())["project"]["dependencies"])
    absent = [
        module
        for module, owners in metadata.packages_distributions().items()
        if plain.isdisjoint(map(canonicalize_name, owners))
    ]
    assert "pytest" in absent
    result = subprocess.run([sys.executable, "-c", WITHOUT, *absent], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
