"""Millions of texts in a few arrays, with no Python object for each."""

import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Ints, kernel

_END = 0xFF  # no UTF-8 text holds this byte


@dataclass(frozen=True, eq=False)
class Texts:
    """A list of strings that can also be searched. A compiled site stores these fields by name."""

    utf8: NDArray[np.uint8]  # all the texts, one after another
    starts: NDArray[np.uint32]  # text `i` is `utf8[starts[i]:starts[i + 1]]`
    checksums: NDArray[np.uint32]  # the CRC-32 of each text, sorted for binary search
    by_checksum: Ints  # the index of the text that each checksum belongs to

    @classmethod
    def of(cls, texts: Collection[str]) -> "Texts":
        checksums = np.fromiter((zlib.crc32(text.encode()) for text in texts), np.uint32, len(texts))
        sizes = np.fromiter((len(text.encode()) for text in texts), np.uint32, len(texts))
        by_checksum = np.argsort(checksums, kind="stable").astype(np.int32)
        starts = np.concatenate(([0], np.cumsum(sizes))).astype(np.uint32)
        return cls(
            utf8=np.frombuffer("".join(texts).encode(), np.uint8),
            starts=starts,
            checksums=checksums[by_checksum],
            by_checksum=by_checksum,
        )

    def __len__(self) -> int:
        return len(self.checksums)

    def __getitem__(self, index: int) -> str:
        return str(self.utf8.data[self.starts[index] : self.starts[index + 1]], "utf-8")

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find(text) is not None

    def take(self, indices: Iterable[int] | Ints) -> list[str]:
        if isinstance(indices, np.ndarray):  # such as the thousands of nodes of a long route
            ended = _each_with_an_end(self.utf8, self.starts, indices.astype(np.int32)).tobytes()
            return list(map(bytes.decode, ended.split(bytes([_END]))[:-1]))
        # Memory views are faster to index than numpy's arrays.
        utf8 = self.utf8.data
        starts = self.starts.data
        return [str(utf8[starts[index] : starts[index + 1]], "utf-8") for index in indices]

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


@kernel
def _each_with_an_end(
    utf8: NDArray[np.uint8], starts: NDArray[np.uint32], indices: Ints
) -> NDArray[np.uint8]:
    size = len(indices)
    for index in indices:
        size += len(utf8[starts[index] : starts[index + 1]])
    ended = np.full(size, _END, np.uint8)
    filled = 0
    for index in indices:
        for byte in utf8[starts[index] : starts[index + 1]]:
            ended[filled] = byte
            filled += 1
        filled += 1
    return ended
