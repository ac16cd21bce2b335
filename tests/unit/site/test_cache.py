"""The mapped files that the processes of a machine share, and the remembered hashes of site files."""

import hashlib
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from limphome.messages.errors import LimphomeError
from limphome.site.storage import archive, cache, digests, eviction


class Numbers(NamedTuple):
    values: np.ndarray


@dataclass(frozen=True)
class Nested:
    first: Numbers
    second: Numbers
    count: int


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LIMPHOME_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "sites"


def large():
    return Numbers(np.arange(200_000))


def never():
    pytest.fail("it was made again")


RECORD = np.dtype([("flag", bool), ("cost", np.float64), ("pair", np.int16, (2,))], align=True)


@pytest.mark.parametrize("dtype", [bool, np.int16, np.uint16, np.int64, np.float32, RECORD], ids=str)
def test_a_shared_part_has_aligned_writable_arrays_of_its_own_types(dtype):
    values = np.arange(6).reshape(3, 2).astype(dtype)
    cache.shared(Nested, "k", lambda: Nested(Numbers(np.ones(3, np.uint8)), Numbers(values), count=7))
    part = cache.shared(Nested, "k", never)
    mapped = part.second.values
    assert np.array_equal(mapped, values)
    assert (mapped.dtype, mapped.dtype.isalignedstruct) == (values.dtype, values.dtype.isalignedstruct)
    assert (mapped.ctypes.data % 64, mapped.flags.writeable, mapped.flags.c_contiguous) == (0, True, True)
    assert (part.count, type(part.count)) == (7, int)


def test_a_write_reaches_neither_the_file_nor_another_reader():
    written, other = cache.shared(Numbers, "k", large), cache.shared(Numbers, "k", never)
    written.values[5] = -1
    assert other.values[5] == cache.shared(Numbers, "k", never).values[5] == 5


def test_of_several_that_start_together_one_builds(folder):
    builds = []

    def build():
        builds.append(1)
        time.sleep(0.1)
        return large()

    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda _: cache.shared(Numbers, "k", build), range(4)))
    assert [part.values[-1] for part in parts] == [199_999] * 4
    assert len(builds) == len(list(folder.iterdir())) == 1


@pytest.mark.parametrize("kept_bytes", [0, 10, 40, 1_500_000])
def test_a_file_that_is_cut_short_is_made_again(folder, kept_bytes):
    cache.keep(large(), "k")
    os.truncate(next(folder.iterdir()), kept_bytes)
    assert cache.fetch(Numbers, "k") is None
    assert cache.shared(Numbers, "k", large).values[-1] == 199_999


def test_verifying_finds_a_changed_byte(folder):
    cache.keep(large(), "k")
    assert cache.fetch(Numbers, "k", verify=True)
    (path,) = folder.iterdir()
    path.write_bytes(path.read_bytes()[:-1] + b"\1")
    assert cache.fetch(Numbers, "k", verify=True) is None


@pytest.mark.parametrize("can_be_written", [True, False])
def test_a_received_part_is_checked(folder, can_be_written):
    if not can_be_written:
        folder.parent.write_text("a file in the way")
    data = b"".join(archive.pack(large()))
    with pytest.raises(LimphomeError, match="damaged"):
        cache.received(Numbers, "k", len(data), lambda: [data[:-1], b"\1"])
    assert cache.received(Numbers, "k", len(data), lambda: [data[:99], data[99:]]).values[-1] == 199_999
    assert cache.shared(Numbers, "other", large).values[-1] == 199_999


@pytest.mark.parametrize(("limit", "value"), [("MAX_ENTRIES", 3), ("MAX_BYTES", 5_000_000)])
def test_the_oldest_entries_that_nobody_has_open_make_room(monkeypatch, limit, value):
    monkeypatch.setattr(eviction, limit, value)
    in_use = cache.keep(large(), "in use")
    for key in "abcd":
        cache.keep(large(), key)
        time.sleep(0.01)
    assert [key for key in ("in use", *"abcd") if cache.fetch(Numbers, key)] == ["in use", "c", "d"]
    assert in_use.values[-1] == 199_999


def test_many_open_entries_do_not_push_out_one_that_was_just_made(monkeypatch):
    monkeypatch.setattr(eviction, "MAX_ENTRIES", 3)
    in_use = [cache.keep(large(), key) for key in "abc"]
    for key in "de":
        time.sleep(0.01)
        cache.keep(large(), key)
    assert all(cache.fetch(Numbers, key) for key in "de")
    assert [part.values[-1] for part in in_use] == [199_999] * 3


def test_a_mapped_part_outlasts_its_file(folder):
    part = cache.keep(large(), "k")
    next(folder.iterdir()).unlink()
    assert part.values.sum() == 199_999 * 100_000


def test_a_large_file_is_hashed_again_only_if_it_may_have_changed(tmp_path, monkeypatch):
    hashed = []
    hash_file = digests._hashed
    monkeypatch.setattr(digests, "_hashed", lambda path: hashed.append(path) or hash_file(path))
    path = tmp_path / "link.csv"
    first, second = b"a" * digests.MIN_REMEMBERED_BYTES, b"b" * digests.MIN_REMEMBERED_BYTES

    def digests_after(seconds):
        monkeypatch.setattr(digests.time, "time_ns", lambda: path.stat().st_ctime_ns + seconds * 10**9)
        return {digests.file_digest(path), digests.file_digest(path)}

    path.write_bytes(first)
    assert (digests_after(0), len(hashed)) == ({hashlib.sha256(first).hexdigest()}, 2)
    assert (digests_after(9), len(hashed)) == ({hashlib.sha256(first).hexdigest()}, 3)

    # As `cp -p` does: the same size, inode and time of modification.
    modified_ns = path.stat().st_mtime_ns
    time.sleep(0.02)
    path.write_bytes(second)
    os.utime(path, ns=(modified_ns, modified_ns))
    assert digests_after(9) == {hashlib.sha256(second).hexdigest()}
