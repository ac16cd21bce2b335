"""spares.csv, and what `check` says of spares and vans."""

import pytest

import limphome
from limphome.site.osm.importer import import_osm
from limphome.site.problems import SiteError
from limphome.site.storage.compiled import from_bytes, to_bytes
from limphome.site.survey import assumptions, contents
from tests.support import e4, osm_maps
from tests.support.vans_and_spares import e4_site


def load(folder, spares):
    return limphome.load_site(e4.copy_site(folder, spares=spares))


def test_a_spare_has_its_defaults_and_survives_the_store(tmp_path):
    lat, lon = limphome.load_site(e4.SITE).node_lat_lon(3)
    header = "Spare ID;Name;Node;Lat;Lon;Ready (h);Handover h;Available"
    text = f"{header}\nS1;;13;;;;;\nS2;Old Volvo;;{lat};{lon};1,5;0;no\n"
    site = from_bytes(to_bytes(load(tmp_path, text)))
    assert [
        (each.spare_id, each.name, site.node_id(each.node), each.ready_h, each.handover_h, each.available)
        for each in site.spares
    ] == [("S1", "", "13", 0, 0.5, True), ("S2", "Old Volvo", site.node_id(3), 1.5, 0, False)]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("S1,5,,", "duplicate"),
        (",5,,", "spare_id is blank"),
        ("S2,99,,", "node_id"),
        ("S2,,,", "needs a node_id"),
        ("S2,5,-1,", "ready_h '-1' must be at least 0"),
        ("S2,5,,perhaps", "available 'perhaps'"),
    ],
)
def test_a_mistake_is_reported_by_its_row(tmp_path, row, problem):
    with pytest.raises(SiteError, match=f"spares.csv.*3.*{problem}"):
        load(tmp_path, f"spare_id,node_id,ready_h,available\nS1,4,,\n{row}\n")


def test_minutes_are_not_taken_for_hours_in_silence(tmp_path):
    assert "divide by 60" in load(tmp_path, "spare_id,node_id,handover_h\nS1,4,30\n").warnings[0]
    with pytest.raises(SiteError, match="did you mean ready_h"):
        load(tmp_path, "spare_id,node_id,ready_min\nS1,4,30\n")


def test_a_long_wait_for_a_spare_or_a_long_roadside_repair_may_be_minutes(tmp_path):
    faults = "code,distribution,unit,mean,roadside_repair_h\nA,exponential,km,90,3\nB,exponential,km,90,45\n"
    spares = "spare_id,node_id,ready_h\nS1,4,12\nS2,4,15\n"
    site = limphome.load_site(e4.copy_site(tmp_path, spares=spares, faults=faults))
    assert sorted(site.warnings) == [
        "faults.csv row 3: roadside_repair_h is 45 hours. If minutes are meant, divide by 60",
        "spares.csv row 3: ready_h is 15 hours. If minutes are meant, divide by 60",
    ]


def test_check_lists_spares_and_vans_and_their_missing_prices(tmp_path):
    site = e4_site(tmp_path, vans=["W2"], share=0.8, spares=["S1,4,0.25,"], site=e4.priced())
    lines = [line.text for line in contents(site)]
    assert "S1: at node 4, ready in 0.25 h, hand-over 0.5 h" in lines
    assert "from W2, for HOSE (1.5 h, 80% succeed)" in lines
    assert any(text.endswith("unpriced: van_callout, spare_truck") for text in assumptions(site))


def test_an_import_keeps_a_sheets_vans_bays_and_contacts(tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(
        'workshop_id,lat,lon,has_van,bays,phone,address\nW1,50,8,yes,2,+49 621 555,"Ring 1, Mainz"\n'
    )
    import_osm(osm_maps.write_map(tmp_path / "map.osm"), tmp_path / "site", "Europe/Berlin", sheet)
    (shop,) = limphome.load_site(tmp_path / "site").workshops
    assert (shop.has_van, shop.bays, shop.phone, shop.address) == (True, 2, "+49 621 555", "Ring 1, Mainz")


def test_check_says_when_no_van_can_mend_a_fault(tmp_path):
    texts = list(assumptions(e4_site(tmp_path, site=e4.priced())))
    assert any(text.startswith("no van is offered for HOSE") for text in texts)
    assert not any("unpriced" in text for text in texts)
