import pytest

from tests.support import e4
from tests.support.answers import ask_model, ask_reference


@pytest.fixture(scope="module", params=[ask_model, ask_reference], ids=["model", "reference"])
def ask(request):
    """Known values hold the reference to account as well as the model."""
    return request.param


@pytest.fixture
def e4_with(tmp_path):
    """Makes a copy of the E4 site with some files replaced."""
    return lambda **files: e4.copy_site(tmp_path / "site", **files)
