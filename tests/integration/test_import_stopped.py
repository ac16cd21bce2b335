"""An import says how far it is. Wherever it is stopped, the folder holds the old site or the new one."""

import errno
import os
import resource
import shutil
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import pytest

import limphome
from limphome.messages.errors import LimphomeError
from limphome.site.osm import map_file
from limphome.site.osm.importer import ImportStage, import_osm
from tests.support.country import import_command
from tests.support.extracts import EXTRACTS
from tests.support.osm_maps import CROSS_NODES, CROSS_WAYS, import_map, write_map, write_sheet

ZONE = "Europe/Berlin"
KILLED_WHILE_SWITCHING = """
import os, signal, sys
from pathlib import Path
from limphome.site.osm.importer import import_osm
def kill_at_link_csv(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("site/link.csv"):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill_at_link_csv)
import_osm(Path("new.osm"), Path("site"), "Europe/Berlin", Path("new.csv"))
"""


@pytest.fixture
def site(tmp_path):
    import_map(tmp_path)
    write_map(
        tmp_path / "new.osm", CROSS_NODES | {6: (0, 900)}, CROSS_WAYS | {9: ([4, 6], {"highway": "primary"})}
    )
    write_sheet(tmp_path / "new.csv", (10, 600))
    return tmp_path / "site"


def import_new(site, **options):
    return import_osm(site.with_name("new.osm"), site, ZONE, site.with_name("new.csv"), **options)


def contents(site):
    """A site takes an empty file for an absent one."""
    return {path.name: path.read_bytes() for path in site.iterdir() if path.is_file() and path.stat().st_size}


def is_tidy(site):
    return all(path.is_file() and not path.is_symlink() and path.stat().st_size for path in site.iterdir())


def after_each_rename(monkeypatch, site, action):
    def replace(source, target):
        real_replace(source, target)
        if site in Path(target).parents:
            action()

    real_replace = os.replace
    monkeypatch.setattr(os, "replace", replace)


def test_no_moment_has_both_old_and_new_files(site, monkeypatch):
    (site / "surroundings.csv").unlink()  # as in the folders of the release
    old = contents(site)
    moments = []

    def copy_folder():
        moments.append(shutil.copytree(site, site.with_name(f"moment-{len(moments)}"), symlinks=True))

    with monkeypatch.context() as patch:
        after_each_rename(patch, site, copy_folder)
        import_new(site)
    new = contents(site)
    states = [[old, new].index(contents(moment)) for moment in moments]
    assert (states[0], states[-1]) == (0, 1)
    assert states == sorted(states)

    for moment, link_count in ((moments[states.index(1) - 1], 8), (moments[states.index(1)], 12)):
        assert len(limphome.load_site(moment).network.links) == link_count
        import_new(moment)
        assert contents(moment) == new
        assert is_tidy(moment)


@pytest.mark.parametrize("renames", [1, 6, 12, 13, 20])
def test_ctrl_c_among_the_renames_leaves_one_whole_site(site, monkeypatch, renames):
    old = contents(site)
    import_new(finished := shutil.copytree(site, site.with_name("finished")))
    counts = iter(range(1, 100))

    def interrupt():
        if next(counts) == renames:
            raise KeyboardInterrupt

    after_each_rename(monkeypatch, site, interrupt)
    with pytest.raises(KeyboardInterrupt):
        import_new(site)
    assert contents(site) in (old, contents(finished))
    assert is_tidy(site)


@pytest.mark.parametrize("stage", ImportStage)
def test_ctrl_c_in_any_stage_leaves_the_old_site(site, stage):
    def interrupt(reached, ways_read=0):
        if reached == stage:
            raise KeyboardInterrupt

    old = contents(site)
    with pytest.raises(KeyboardInterrupt):
        import_new(site, progress=interrupt)
    assert contents(site) == old
    assert is_tidy(site)


def test_a_killed_import_leaves_the_old_site_and_does_not_block_the_next(site):
    old = contents(site)
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_SWITCHING], cwd=site.parent, check=False)
    assert killed.returncode == -signal.SIGKILL
    assert contents(site) == old
    import_new(site)
    assert len(limphome.load_site(site).network.links) == 12
    assert is_tidy(site)


@pytest.mark.parametrize("stage", [ImportStage.READING, ImportStage.WRITING])
def test_a_disk_with_no_room_is_blamed_and_not_the_map(site, stage):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_disk(reached, ways_read=0):
        if reached == stage:
            resource.setrlimit(resource.RLIMIT_FSIZE, (50, limits[1]))

    old = contents(site)
    try:
        with pytest.raises(LimphomeError, match=r"cannot write to .*site: File too large"):
            import_new(site, progress=fill_disk)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(site) == old
    assert is_tidy(site)


def test_a_second_import_into_the_same_folder_is_refused(site):
    def import_again(stage, ways_read=0):
        with pytest.raises(LimphomeError, match="another import is writing"):
            import_new(site)

    import_new(site, progress=import_again)
    assert len(limphome.load_site(site).network.links) == 12


def test_a_file_system_without_links_still_gets_the_site(site, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(os, "symlink", refuse)
    import_new(site)
    assert len(limphome.load_site(site).network.links) == 12
    assert is_tidy(site)


def test_each_stage_reports_a_share_that_rises_to_the_whole(shared_data, tmp_path, monkeypatch):
    monkeypatch.setattr(map_file, "_BATCH_BYTES", 1)
    shares = defaultdict(list)
    source = EXTRACTS / "harrisburg.osm.pbf"
    import_osm(source, tmp_path, ZONE, on_share=lambda stage, share: shares[stage].append(share))
    assert list(shares) == list(ImportStage)
    for stage in (ImportStage.READING, ImportStage.JOINING, ImportStage.WRITING):
        known = [share for share in shares[stage] if share is not None]
        assert known == sorted(set(known))
        assert (len(known) > 4, known[-1]) == (True, 1)
    assert shares[ImportStage.CHECKING] == [None, 1]


def test_only_a_terminal_gets_the_bars(site):
    command = import_command(site.with_name("new.osm"), site.with_name("new.csv"), site)
    piped = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(line.startswith("warning: ") for line in piped.stderr.splitlines())

    screen, terminal = os.openpty()
    shown = b""
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        with suppress(OSError):  # the terminal closes with the process
            while part := os.read(screen, 4096):
                shown += part
    os.close(screen)
    assert all(text in shown.decode() for text in (*ImportStage, "100%"))
