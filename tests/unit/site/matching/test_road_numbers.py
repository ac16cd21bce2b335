import pytest
from hypothesis import given
from hypothesis import strategies as st

from limphome.site.matching.road_numbers import Agreement, compare_roads, same_road


@pytest.mark.parametrize(
    ("on_the_map", "spellings"),
    [
        ("A 5", "A5|a-5|BAB 5|Autobahn 5|A005|A\u00a05|Ａ５|5|A5 Frankfurt - Basel|E35/A5|E35 A5"),
        ("I 8", "I-8|I8|Interstate 8|I–8|IH 8|I-8 EB|I-8E|WB I-8|Route 8|008"),
        ("E 4", "E4|E04|Europaväg 4|Väg 4"),
        ("EN 14", "N14|N 14"),
        ("A13", "A13 Li|A13Re|A13 hmp 4.75 Re|Rijksweg 13"),
        ("CA 86;I 8 BUS;S80", "SR-86|State Route 86|Hwy 86|I-8 Business|Business I-8|S 80"),
        ("US 50", "U.S. 50|US Highway 50|US-50W"),
        ("B 38a", "B38A|Bundesstraße 38a"),
        ("Hauptstraße", "HAUPTSTRASSE|Hauptstr.|Haupt-Straße"),
        ("North 5th Avenue", "5th Ave|N 5th Ave."),
    ],
)
def test_spellings_of_one_road(on_the_map, spellings):
    assert [each for each in spellings.split("|") if not same_road(each, on_the_map)] == []


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("A5", "B5"),
        ("A6", "A 61"),
        ("A 65", "A 650"),
        ("B 38", "B 38a"),
        ("EN 105", "EN 105-1"),
        ("I-8", "I 8 BUS"),
        ("I-8", "CA 8"),
        ("SR 8", "I 8"),
        ("5th Avenue", "5th Street"),
        ("10 Mile Road", "10 Acre Lane"),
        ("Rua 25 de Abril", "Rua 25 de Novembro"),
    ],
)
def test_other_roads(one, other):
    assert compare_roads(one, other) is Agreement.OTHER


@pytest.mark.parametrize(("one", "other"), [("", ""), ("A5", ""), ("A5", "Ring"), ("5", "5th Avenue")])
def test_texts_that_settle_nothing(one, other):
    assert compare_roads(one, other) is Agreement.UNKNOWN


@given(st.text("Aaß5５²٣ .-–_(\n\0"), st.text("AaIi58 -;/nb"))
def test_any_text_is_compared_alike_both_ways(one, other):
    assert compare_roads(one, other) is compare_roads(other, one)
    assert compare_roads(one, one) is not Agreement.OTHER
