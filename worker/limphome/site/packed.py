"""Millions of texts in a few arrays, with no Python object for each."""

import zlib
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Ints

_BATCH_TEXTS = 10_000


@dataclass(frozen=True, eq=False)
class Texts:
    """A list of strings that can also be searched. A compiled site stores these fields by name."""

    utf8: NDArray[np.uint8]  # all the texts, one after another
    starts: NDArray[np.uint32]  # text `i` is `utf8[starts[i]:starts[i + 1]]`
    checksums: NDArray[np.uint32]  # the CRC-32 of each text, sorted for binary search
    by_checksum: Ints  # the index of the text that each checksum belongs to

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Texts":
        builder = TextsBuilder()
        builder.extend(texts)
        return builder.finish()

    def __len__(self) -> int:
        return len(self.checksums)

    def __getitem__(self, index: int) -> str:
        return str(self.utf8.data[self.starts[index] : self.starts[index + 1]], "utf-8")

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find(text) is not None

    def take(self, indices: Iterable[int] | Ints) -> list[str]:
        # Memory views and Python ints are faster to index with than numpy's own types.
        utf8 = self.utf8.data
        starts = self.starts.data
        python_ints = indices.tolist() if isinstance(indices, np.ndarray) else indices
        return [str(utf8[starts[index] : starts[index + 1]], "utf-8") for index in python_ints]

    def tolist(self) -> list[str]:
        return self.take(range(len(self)))

    def find(self, text: str) -> int | None:
        checksum = np.uint32(zlib.crc32(text.encode(errors="replace")))
        position = int(self.checksums.searchsorted(checksum))
        # Different texts may share a checksum.
        while position < len(self) and self.checksums[position] == checksum:
            index = int(self.by_checksum[position])
            if self[index] == text:
                return index
            position += 1
        return None

    def repeats(self) -> list[int]:
        """In ascending order, the index of each text that equals an earlier one."""
        same_as_next = np.flatnonzero(self.checksums[:-1] == self.checksums[1:])
        suspects = np.unique(self.by_checksum[np.concatenate((same_as_next, same_as_next + 1))]).tolist()
        first_indices: dict[str, int] = {}
        return [index for index in suspects if first_indices.setdefault(self[index], index) != index]

    def only(self, indices: NDArray[np.integer]) -> "Texts":
        """The indices must be ascending."""
        return self if len(indices) == len(self) else Texts.of(map(self.__getitem__, indices))


class TextsBuilder:
    def __init__(self) -> None:
        self._utf8 = bytearray()
        self._sizes = array("I")
        self._checksums = array("I")

    def extend(self, texts: Iterable[str]) -> None:
        encoded = map(str.encode, texts)
        while batch := list(islice(encoded, _BATCH_TEXTS)):
            self._utf8 += b"".join(batch)
            self._sizes.extend(map(len, batch))
            self._checksums.extend(map(zlib.crc32, batch))

    def finish(self) -> Texts:
        checksums = np.frombuffer(self._checksums, np.uint32)
        by_checksum = np.argsort(checksums, kind="stable").astype(np.int32)
        starts = np.zeros(len(checksums) + 1, np.uint32)
        np.cumsum(np.frombuffer(self._sizes, np.uint32), dtype=np.uint32, out=starts[1:])
        return Texts(
            utf8=np.frombuffer(self._utf8, np.uint8),
            starts=starts,
            checksums=checksums[by_checksum],
            by_checksum=by_checksum,
        )
