import re
import subprocess
import sys
from pathlib import Path

from tests.compatibility.surface import surface
from tests.support import e4

HERE = Path(__file__).parent
DOCS = HERE.parents[1] / "docs"


def test_nothing_that_was_released_is_gone():
    released = set((HERE / "samples" / "surface-1.txt").read_text(encoding="utf-8").splitlines())
    assert sorted(released - surface()) == []


def test_the_manual_names_every_command_setting_and_reason():
    manual = " ".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    lines = (line.split() for line in surface() if line.startswith(("command", "setting", "reason")))
    names = {
        words[-1].removeprefix("LIMPHOME_").removeprefix("POLL_")
        for words in lines
        if not words[-1].startswith("-")
    }
    assert sorted(name for name in names if name not in manual) == []


def test_the_python_example_runs_as_written(tmp_path):
    code = re.search(r"```python\n(.*?)```", (DOCS / "api.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    e4.copy_site(tmp_path / "site")
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    # With W3 gone, W2 is the only other workshop on case 1's front.
    assert result.stdout.splitlines() == [
        f"Go to workshop {name} first, then deliver" for name in ("W3", "W2")
    ]
