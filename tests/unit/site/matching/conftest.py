import pytest

from tests.support.named_roads import drawn_site, road


@pytest.fixture(scope="session")
def region(tmp_path_factory):
    """A motorway from west to east with one exit, a road over it, and a town in the north."""
    return drawn_site(
        tmp_path_factory.mktemp("region"),
        road("east", "motorway", "A 5;E 35", *((x, 0) for x in (0, 500, 1000, 2000, 2500, 3000, 4000))),
        road("west", "motorway", "A 5;E 35", *((x, 30) for x in (4000, 3000, 2000, 1000, 0))),
        road("off", "motorway_link", "", (1000, 0), (1200, -20), (1500, -200)),
        road("on", "motorway_link", "", (1500, -200), (1800, -20), (2000, 0)),
        road("last", "motorway_link", "", (4000, 0), (4200, -15), (4300, -200)),
        road("beside", "residential", "Field Lane", (2200, -25), (2900, -25), two_way=True),
        road("over", "primary", "B 3", *((1500, y) for y in (-600, -200, 400, 600, 800, 1000)), two_way=True),
        road("mill", "residential", "Mill Street", (1500, 400), (2000, 400), two_way=True, hgv="no"),
        road("cross", "secondary", "L 7", (1000, 800), (1500, 800), (2000, 800), two_way=True),
        road("oneway", "residential", "Chapel Row", (2000, 400), (2000, 800)),
        road("back", "residential", "Back Row", (2000, 800), (2100, 800), (2100, 400), (2000, 400)),
        road("island", "primary", "B 9", (3000, 800), (3500, 800), two_way=True),
    )
