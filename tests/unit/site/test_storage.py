"""The compiled form, and the disk cache."""

import pytest

from limphome.messages.errors import LimphomeError
from limphome.site import reader
from limphome.site.reader import SiteError, load_site
from limphome.site.storage import compiled
from tests.support import e4
from tests.support.sites import LINKS, SETTINGS, WORKSHOPS, small_site, warned, write_site


@pytest.fixture
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("LIMPHOME_CACHE_DIR", str(tmp_path / "cache"))
    return lambda: sorted((tmp_path / "cache" / "sites").iterdir())


def test_bytes_give_the_same_site(tmp_path):
    workshops = e4.edited("workshops", {"W3": {"skills": "a;b", "opening_hours": "24/7"}})
    movement = "node_id,ib_link_id,ob_link_id\n9,8-9,9-10\n"
    site = load_site(
        e4.copy_site(tmp_path, workshops=workshops, movement=movement, stops="stop_id,node_id\nS,9\n")
    )
    again = compiled.from_bytes(compiled.to_bytes(site))
    for name in ("version", "settings", "workshops", "stopping_places", "faults", "warnings"):
        assert getattr(again, name) == getattr(site, name)
    assert again.settings.default_prices
    assert again.network.links.tolist() == site.network.links.tolist()
    assert again.network.banned_turns.tolist() == site.network.banned_turns.tolist() != []
    assert [part.tolist() for part in again.network.profiles] == [
        part.tolist() for part in site.network.profiles
    ]
    assert again.node_lat_lon(again.find_node("13")) == (59.25, 17.9)


def test_damaged_and_newer_bytes_are_refused(tmp_path):
    data = compiled.to_bytes(small_site(tmp_path))
    for damaged in (b"", b"not a site at all, by any means", data[:-1], data[:-1] + bytes([data[-1] ^ 1])):
        with pytest.raises(LimphomeError, match="damaged"):
            compiled.from_bytes(damaged)
    with pytest.raises(LimphomeError, match="newer format 3"):
        compiled.from_bytes(data[:8] + b"\x03" + data[9:])


def test_the_version_follows_content_alone(tmp_path):
    first, same = small_site(tmp_path / "a"), small_site(tmp_path / "b")
    changed = small_site(tmp_path / "a", link=LINKS.replace("50", "60"))
    assert first.version == same.version != changed.version
    assert changed.network.links["speed_kmh"][0] == 60


def test_other_edits_do_not_read_the_roads_again(tmp_path, entries, monkeypatch):
    files = {"link": LINKS.replace("free_speed", "free_speed,capacity").replace("50", "50,0")}
    small_site(tmp_path, **files)
    monkeypatch.setattr(reader, "read_roads", lambda files: pytest.fail("link.csv was read again"))
    files |= {"workshops": WORKSHOPS.replace("2,4", "3,4"), "site": SETTINGS + "max_decisions = 5"}
    for _ in range(2):
        site = small_site(tmp_path, **files, traffic="link_id,time,flow\nAB,00:00,77\n")
        assert (site.workshops[0].repair_h, site.settings.max_decisions) == (3, 5)
        assert site.network.profiles.peak_vph[site.network.links["profile"]].tolist() == [77, 77, 0, 0]
        assert warned(site, "capacity is 0")
    assert len(entries()) == 6  # the roads, their bare links, and twice the links and the operations


def test_bad_roads_are_refused_every_time(tmp_path, entries):
    write_site(tmp_path, link=LINKS.replace("50\n", "fast\n", 1))
    for _ in range(2):
        with pytest.raises(SiteError, match="fast"):
            load_site(tmp_path)


def test_a_damaged_cache_is_made_again(tmp_path, entries):
    small_site(tmp_path)
    for path in entries():
        path.write_bytes(path.read_bytes()[:-9])
    assert load_site(tmp_path).find_links("BC") == (2, 3)


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, entries):
    (tmp_path / "cache").write_text("a file in the way")
    assert small_site(tmp_path).find_links("BC") == (2, 3)


def test_files_that_change_while_they_are_read_are_not_cached(tmp_path, entries, monkeypatch):
    read_roads = reader.read_roads

    def read_after_an_edit(files):
        (tmp_path / "link.csv").write_text(LINKS.replace("50", "100"))
        return read_roads(files)

    with monkeypatch.context() as patch:
        patch.setattr(reader, "read_roads", read_after_an_edit)
        with pytest.raises(SiteError, match="changed while they were read"):
            small_site(tmp_path)
    assert small_site(tmp_path).network.links["speed_kmh"][0] == 50
