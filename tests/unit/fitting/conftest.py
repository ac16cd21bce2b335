import pytest

from tests.support import e4
from tests.support.histories import fitted_rows, run_fit, write_history


class Fleet:
    """The example site, and a history beside it."""

    def __init__(self, folder):
        self.site = e4.copy_site(folder / "site")
        self.faults = self.site / "faults.csv"
        self.history = folder / "history.csv"

    def fit(self, lines, *options, header="code,km,outcome"):
        return fitted_rows(write_history(self.history, lines, header), self.site, *options)

    def run(self, lines, *options, header="code,km,outcome"):
        return run_fit(write_history(self.history, lines, header), self.site, *options)

    def refusal(self, lines, *options, header="code,km,outcome"):
        before = self.faults.read_bytes()
        result = self.run(lines, *options, header=header)
        assert (result.exit_code, self.faults.read_bytes()) == (2, before), result.output
        return result.stderr


@pytest.fixture
def fleet(tmp_path):
    return Fleet(tmp_path)
