"""A workbook gives the result of the same table as CSV, or a message with the cause."""

from datetime import datetime, time, timedelta

import pytest

from limphome.site.osm.importer import import_osm
from limphome.site.reader import SiteError, load_site
from limphome.site.tables import workbook as workbook_module
from tests.support.osm_maps import lat_lon, write_map
from tests.support.sites import LINKS, NODES, WORKSHOPS, warned, write_site
from tests.support.workbooks import typed_rows, with_xml, workbook

HEADER = "workshop_id,name,node_id,repair_h,breakdown_repair_h,can_tow"
CLEAN = f"{HEADER}\n1,Växjö Lastbil,A,2.125,4,true\n007,Örebro,B,1,4,false\n"
EXPECTED = [("1", "Växjö Lastbil", "A", 2.125, 4, True), ("007", "Örebro", "B", 1, 4, False)]


def site_with(folder, **workbooks):
    write_site(folder, **dict.fromkeys(workbooks))
    for name, content in workbooks.items():
        (folder / f"{name}.xlsx").write_bytes(content)
    return load_site(folder)


def workshops_of(site):
    return [
        (w.workshop_id, w.name, site.node_id(w.node), w.repair_h, w.breakdown_repair_h, w.can_tow)
        for w in site.workshops
    ]


def setting(address, value, number_format="General"):
    def edit(sheet):
        sheet[address] = value
        sheet[address].number_format = number_format

    return edit


def hide(sheet):
    sheet.sheet_state = "hidden"
    sheet.parent.active = 1


SAVED = {
    "plain": lambda: workbook(Sheet1=CLEAN),
    "title, margin and a note": lambda: workbook(
        Sheet1=[["Our workshops"], [], *([None, *row, None, "note"] for row in typed_rows(CLEAN))]
    ),
    "after a sheet of notes": lambda: workbook(Notes=[["name", "Who to ring"]], Empty=[], List=CLEAN),
    "after a hidden copy": lambda: workbook(hide, Old=WORKSHOPS, New=CLEAN),
    "named like the file": lambda: workbook(Old=WORKSHOPS, Workshops=CLEAN),
    "zeros from the format": lambda: workbook(setting("A3", 7, "000"), Sheet1=CLEAN),
    "rounded by the format": lambda: workbook(setting("D2", 2.125, "0"), Sheet1=CLEAN),
    "a number as text": lambda: workbook(setting("E2", "4,0"), Sheet1=CLEAN),
    "merged down": lambda: workbook(lambda sheet: sheet.merge_cells("E2:E3"), Sheet1=CLEAN),
    "a formula": lambda: with_xml(
        workbook(setting("E2", "=2*2"), Sheet1=CLEAN), rb"<v ?/>|<v></v>", b"<v>4</v>"
    ),
    "wrong dimensions": lambda: with_xml(workbook(Sheet1=CLEAN), b"A1:F3", b"A1:B2"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_workbook_gives_the_clean_result(tmp_path, form):
    assert workshops_of(site_with(tmp_path, workshops=SAVED[form]())) == EXPECTED


REFUSED = {
    "row 3: repair_h '#REF!' must be a number": lambda: workbook(setting("D3", "#REF!"), Sheet1=CLEAN),
    "row 3: repair_h '02:30' must be a number": lambda: workbook(
        setting("D3", time(2, 30), "h:mm"), Sheet1=CLEAN
    ),
    "repair_h '2026-05-01 00:00:00' must be": lambda: workbook(
        setting("D3", datetime(2026, 5, 1), "d.m"), Sheet1=CLEAN
    ),
    "'1.500' could be 1.5 or 1500": lambda: workbook(setting("D3", "1.500"), Sheet1=CLEAN),
    "formula with no result in cell F3": lambda: workbook(setting("F3", "=1>2"), Sheet1=CLEAN),
    "several sheets, 'North', 'South'": lambda: workbook(North=CLEAN, South=WORKSHOPS),
    "is empty": lambda: workbook(Sheet1=[]),
    "has no header row": lambda: workbook(Sheet1=[["a", "b"]]),
    "cannot be read": lambda: workbook(Sheet1=CLEAN)[:-200],
    "that cannot be read": lambda: with_xml(
        workbook(Sheet1=CLEAN), b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet'
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_names_the_workbook_and_the_cause(tmp_path, cause):
    with pytest.raises(SiteError, match=r"^workshops\.xlsx") as refusal:
        site_with(tmp_path, workshops=REFUSED[cause]())
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 2_000_000, "unpacks to more than 2 MB"),
        (b'<row r="3"', b'<row r="2000000000"', "spans more than 10,000 cells"),
        (b'<c r="F3"', b'<c r="XFD3"', "spans more than 10,000 cells"),
        (
            b"</sheetData>",
            b'</sheetData><mergeCells><mergeCell ref="A3:A999999"/></mergeCells>',
            "spans more",
        ),
    ],
    ids=["padding", "far row", "far column", "long merge"],
)
def test_a_small_file_that_unpacks_to_a_vast_one_is_refused(
    tmp_path, monkeypatch, pattern, replacement, cause
):
    monkeypatch.setattr(workbook_module, "MAX_UNPACKED_BYTES", 2_000_000)
    monkeypatch.setattr(workbook_module, "MAX_CELLS", 10_000)
    with pytest.raises(SiteError, match=cause):
        site_with(tmp_path, workshops=with_xml(workbook(Sheet1=CLEAN), pattern, replacement))


def test_every_table_of_a_site_may_be_a_workbook(tmp_path):
    times = [time(7), timedelta(hours=12.5), datetime(1900, 1, 1)]  # the last is how a cell holds 24:00
    flows = [
        ["link_id", "time", "flow"],
        *(["AB", at, flow] for at, flow in zip(times, (900, 1.125, 5), strict=True)),
    ]
    texts = {"node": NODES, "link": LINKS, "stops": "stop_id,node_id\nS,C\n", "config": "speed\nmph\n"}
    from_workbooks = site_with(
        tmp_path / "a",
        traffic=workbook(Sheet1=flows),
        **{name: workbook(Sheet1=text) for name, text in texts.items()},
    )
    traffic = "link_id,time,flow\nAB,07:00,900\nAB,12:30,1.1250\nAB,24:00,5\n"
    from_texts = load_site(write_site(tmp_path / "b", traffic=traffic, **texts))
    assert from_workbooks.network.links.tolist() == from_texts.network.links.tolist()
    assert repr(from_workbooks.network.profiles) == repr(from_texts.network.profiles)
    assert from_workbooks.stopping_places == from_texts.stopping_places


def test_a_fault_in_the_roads_names_the_workbook_each_time(tmp_path):
    for _ in range(2):  # the second would come from the cache
        with pytest.raises(SiteError, match=r"link\.xlsx row 2: free_speed must be above 0"):
            site_with(tmp_path, link=workbook(Sheet1=LINKS.replace(",50", ",900", 1)))


def test_a_workbook_is_known_by_its_content(tmp_path):
    assert workshops_of(load_site(write_site(tmp_path, workshops=workbook(Sheet1=CLEAN)))) == EXPECTED


def test_the_csv_file_wins_and_the_workbook_beside_it_is_pointed_out(tmp_path):
    assert not warned(load_site(write_site(tmp_path)), "is not read")
    (tmp_path / "Workshops.xlsx").write_bytes(workbook(Sheet1=CLEAN))
    site = load_site(tmp_path)
    assert site.workshops[0].workshop_id == "W"
    assert warned(site, "Workshops.xlsx: is not read, because there is a workshops.csv")


def test_an_import_reads_a_workbook_and_keeps_those_of_the_site(tmp_path):
    header = ["workshop_id", "lat", "lon", "repair_h", "breakdown_repair_h"]
    source, sheet, out = write_map(tmp_path / "map.osm"), tmp_path / "list.xlsx", tmp_path / "site"
    sheet.write_bytes(workbook(Sheet1=[header, ["Depot", *lat_lon(100, 0), 2, 4]]))
    import_osm(source, out, "Europe/Berlin", sheet)
    assert load_site(out).workshops[0].workshop_id == "Depot"

    for name in ("workshops.csv", "traffic.csv"):
        (out / name).unlink()
    sheet.rename(out / "workshops.xlsx")
    (out / "traffic.xlsx").write_bytes(workbook(Sheet1="facility_type,time,flow\nresidential,08:00,77\n"))
    import_osm(source, out, "Europe/Berlin")
    site = load_site(out)
    assert (site.workshops[0].workshop_id, site.network.profiles.peak_vph.max()) == ("Depot", 77)
