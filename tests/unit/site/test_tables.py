"""A file as people save it gives the clean file's result, or a message with the cause."""

import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limphome.messages.errors import LimphomeError
from limphome.site.packed import Texts
from limphome.site.tables.cells import NumberStyle, canonical_id, parse_clock, parse_days
from limphome.site.tables.text import decode_text
from tests.support.sites import (
    LINKS,
    NODES,
    WORKSHOPS,
    link_table,
    only_problem,
    problems_of,
    small_site,
    warned,
)

HEADER = "workshop_id,name,node_id,repair_h,breakdown_repair_h"
CLEAN = f"{HEADER}\nW1,Växjö Lastbil,A,2.5,4\nW2,Örebro,B,1,3.25\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": EUROPEAN.encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "sep line": "sep=;\n" + EUROPEAN,
    "pipes and padding": CLEAN.replace(",", " | "),
    "title and empty rows": "Our workshops, 2026\n,,,,\n\n"
    + CLEAN.replace("\nW2", "\n,,,,\n\nW2")
    + ",,,,\n",
    "headings": CLEAN.replace(HEADER, "Workshop ID,NAME,nodeId,Repair (h),breakdown-repair hours"),
    "quoted decimal commas": CLEAN.replace("2.5", '"2,5"').replace("3.25", '"3,25"'),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "pasted twice": CLEAN.replace("\nW2", f"\n{HEADER}\nW2"),
    "comment": CLEAN + "# checked in March\n",
    "comment with a comma": CLEAN + "# checked in March, by phone\n",
    "decomposed accents": CLEAN.replace("ä", "a\u0308"),
    "text guard": CLEAN.replace("W1", '"=""W1"""'),
    "other columns": CLEAN.replace("\n", ",phone\n"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_saved_file_gives_the_clean_result(tmp_path, content):
    site = small_site(tmp_path, workshops=content)
    found = [
        (w.workshop_id, w.name, site.node_id(w.node), w.repair_h, w.breakdown_repair_h)
        for w in site.workshops
    ]
    assert found == [("W1", "Växjö Lastbil", "A", 2.5, 4), ("W2", "Örebro", "B", 1, 3.25)]


def test_a_guessed_code_page_is_reported(tmp_path):
    assert warned(small_site(tmp_path, workshops=CLEAN.encode("cp1252")), "read as cp1252")


@pytest.mark.parametrize(
    ("text", "encoding"), [("São João, Köln", "cp1252"), ("Сервис Грузовиков", "cp1251"), ("Łódź", "utf-16")]
)
def test_decoding(text, encoding):
    assert decode_text(f"name\n{text}\n".encode(encoding), "f") == f"name\n{text}\n"


def test_a_cut_off_wide_encoding_names_the_file():
    with pytest.raises(LimphomeError, match=r"alarms\.json: is cut off"):
        decode_text("abc".encode("utf-16")[:-1], "alarms.json")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"PK\x03\x04rest", "workshops.csv: is a spreadsheet workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "workshops.csv: is not a text file"),
        ("", "workshops.csv: is empty"),
        (HEADER, "workshops.csv: has no workshops"),
        ("W1,A,2,4\n", "has no header row"),
        (CLEAN.encode() + "W3,Åre,C,1,2\n".encode("cp1252"), "mixes UTF-8"),
        (CLEAN.replace("2.5", "2,5"), "row 2: has 6 cells for 5 columns"),
        (CLEAN.replace("2.5", "NaN"), "row 2: repair_h 'NaN' must be a number"),
        (CLEAN.replace("2.5", "-1"), "row 2: repair_h '-1' must be at least 0"),
        (CLEAN.replace("2.5", "\x1b[2J"), r"repair_h '\x1b[2J'"),
        (CLEAN.replace("W2", "W1"), "row 3: workshop_id 'W1' is a duplicate"),
        (CLEAN.replace("W2", "x" * 300), "row 3: workshop_id is longer than 256"),
        (CLEAN + "Total,,C,3.5,7.25\n", "row 4: Total looks like a spreadsheet's sum"),
        (
            CLEAN.replace("name", "repair_h").replace("Växjö Lastbil", "1").replace("Örebro", "1"),
            "repair_h twice",
        ),
        (
            CLEAN.replace(",repair_h", ",repiar_h"),
            "repair_h is missing, and the column 'repiar_h' is unknown",
        ),
        (WORKSHOPS.replace("_h\n", "_h,avaliable\n"), "'avaliable' is unknown: did you mean available?"),
        (WORKSHOPS.replace("_h\n", "_h,wait_min\n"), "did you mean wait_h?"),
        (
            WORKSHOPS.replace("_h\n", "_h,name\n").replace("4\n", '4,"Big\nV,B,1,2,Small\n'),
            "row 2: has a quote",
        ),
    ],
)
def test_what_cannot_be_read_names_its_cause(tmp_path, content, expected):
    assert expected in only_problem(tmp_path, workshops=content)


def test_rows_are_counted_as_an_editor_shows_them(tmp_path):
    content = "Title\n\n" + CLEAN.replace("Växjö Lastbil", '"Växjö\nLastbil"').replace("3.25", "x")
    assert only_problem(tmp_path, workshops=content).startswith("workshops.csv row 6:")


def test_the_highest_value_is_allowed_and_each_row_above_it_is_reported(tmp_path):
    problems = problems_of(tmp_path, link=link_table("50,30", "50,31", "50,31", columns="lanes"))
    assert problems == [f"link.csv row {row}: lanes '31' must be at most 30" for row in (3, 4)]


def test_a_point_in_a_capacity_groups_thousands(tmp_path):
    link = "link_id;from_node_id;to_node_id;length;free_speed;capacity\nAB;A;B;1,11;50;1.400\n"
    assert small_site(tmp_path, link=link).network.links["capacity_vph"].tolist() == [1400]


def test_a_flood_of_problems_is_counted(tmp_path):
    problems = problems_of(tmp_path, workshops=WORKSHOPS + "".join(f"V{n},A,x,4\n" for n in range(250)))
    assert (len(problems), problems[-1]) == (201, "workshops.csv: and 50 more problems")


@pytest.mark.parametrize(
    ("text", "others", "delimiter", "vehicles", "value"),
    [
        ("1.400", [], ",", False, 1.4),
        ("1,400", ["2,5"], ";", False, 1.4),
        ("1,400", ["2.5"], ",", False, 1400),
        ("1,400", [], ",", True, 1400),
        ("1.400", ["2,5"], ";", True, 1400),
        ("1.400", ["1400.000"], ",", True, 1.4),
        ("0,125", [], ";", False, 0.125),
        ("1\xa0400,5", [], ";", False, 1400.5),
        ("1.234.567,5", [], ";", False, 1234567.5),
        ("1,5E+03", [], ";", False, 1500),
        ("−3", [], ",", False, -3),
    ],
)
def test_numbers(text, others, delimiter, vehicles, value):
    assert NumberStyle.of([text, *others], delimiter).parse(text, vehicles=vehicles) == value


@pytest.mark.parametrize(("text", "others"), [("1,400", []), ("1.400", []), ("1.400", ["2,5"])])
def test_an_ambiguous_number_is_refused(text, others):
    with pytest.raises(ValueError, match=r"could be 1\.4 or 1400"):
        NumberStyle.of([text, *others], ";").parse(text)


def test_a_number_too_large_for_a_flow_stays_ambiguous():
    with pytest.raises(ValueError, match=r"could be 12\.4 or 12400"):
        NumberStyle().parse("12,400", vehicles=True)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1.0", "1"),
        ("1,0", "1"),
        (" 12.000 ", "12"),
        ("007", "007"),
        ("1 100002", "1 100002"),
        ("1.10", "1.10"),
    ],
)
def test_ids(cell, expected):
    assert canonical_id(cell) == expected


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("07:30", 7.5),
        ("7:00:00", 7),
        ("7:30 PM", 19.5),
        ("12 a.m.", 0),
        ("24:00", 24),
        ("1899-12-30 06:00:00", 6),
    ],
)
def test_times_of_day(text, hours):
    assert parse_clock(text) == hours


@pytest.mark.parametrize("text", ["25:00", "24:30", "7:60", "7", "0.25", "7.30", "13:00 PM"])
def test_doubtful_times_are_refused(text):
    with pytest.raises(ValueError, match="HH:MM"):
        parse_clock(text)


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mo-Fr", {0, 1, 2, 3, 4}),
        ("Sat, Sun", {5, 6}),
        ("weekends", {5, 6}),
        ("Friday – Monday", {4, 5, 6, 0}),
    ],
)
def test_days(text, days):
    assert parse_days(text) == days


@given(st.lists(st.text(), unique=True), st.text())
def test_packed_texts_are_found_again(texts, other):
    texts = [*texts, "plumless", "buckeroo"]  # these two share a CRC-32
    packed = Texts.of(texts)
    assert packed.take(range(len(texts))) == texts
    assert [packed.find(text) for text in texts] == list(map(texts.index, texts))
    assert (other in packed) == (other in texts)


def test_another_word_with_the_same_letters_is_no_near_miss(tmp_path):
    faults = "code,name,distribution,shape,scale,unit\n*,Anything,weibull,2,300,km\n"
    site = small_site(tmp_path, workshops=WORKSHOPS.replace("_h\n", "_h,alt\n"), faults=faults)
    assert not [warning for warning in site.warnings if "did you mean" in warning]
    assert "did you mean name?" in only_problem(tmp_path, workshops=WORKSHOPS.replace("_h\n", "_h,nmae\n"))


def test_an_id_that_looks_like_null_counts_if_a_node_has_it(tmp_path):
    site = small_site(
        tmp_path,
        node=NODES.replace("\nA,", "\nNA,"),
        link=LINKS.replace(",A,", ",NA,"),
        workshops=WORKSHOPS.replace(",A,", ",NA,"),
    )
    assert site.node_id(site.workshops[0].node) == "NA"


def test_null_in_an_optional_id_is_no_value(tmp_path):
    site = small_site(
        tmp_path,
        link=link_table("50,street", columns="facility_type"),
        workshops="workshop_id,node_id,lat,lon,repair_h,breakdown_repair_h\nW,NULL,50.015,10.005,2,4\n",
        traffic="link_id,facility_type,time,flow\nNULL,street,00:00,300\n",
    )
    assert site.node_id(site.workshops[0].node) == "B"
    assert site.network.profiles.peak_vph[site.network.links["profile"][0]] == 300


@pytest.mark.parametrize("separator", ["\u0085", "\u2028", "\u2029"])
def test_only_a_real_line_end_ends_a_line(tmp_path, separator):
    site = small_site(
        tmp_path,
        site=f'name = "North{separator}South"\rtime_zone = "UTC"\r# a comment{separator}that goes on\r\n',
        workshops=f'{HEADER}\nW1,"Trucks{separator}tyres, brakes, oil, glass, tows",A,2.5,4\n',
    )
    assert site.settings.name.split() == ["North", "South"]
    assert site.workshops[0].name == "Trucks tyres, brakes, oil, glass, tows"


def test_a_duplicate_link_id_is_found_however_far_apart_and_no_other_is(tmp_path):
    ids = ["plumless", *range(2500), "buckeroo", "7.0"]  # the two words share a CRC-32
    rows = "".join(f"{link_id},A,B,1.112,50\n" for link_id in ids)
    problem = only_problem(tmp_path, link=f"link_id,from_node_id,to_node_id,length,free_speed\n{rows}")
    assert problem == "link.csv row 2504: link_id '7' is a duplicate of an earlier row's"
