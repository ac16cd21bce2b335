"""Millions of texts in a few arrays, with no Python object for each."""

import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Ints


@dataclass(frozen=True, eq=False)
class Texts:
    utf8: NDArray[np.uint8]
    starts: NDArray[np.uint32]
    checksums: NDArray[np.uint32]  # sorted, for finding a text
    by_checksum: Ints

    @classmethod
    def of(cls, texts: Collection[str]) -> "Texts":
        checksums = np.fromiter((zlib.crc32(text.encode()) for text in texts), np.uint32, len(texts))
        sizes = np.fromiter((len(text.encode()) for text in texts), np.uint32, len(texts))
        order = np.argsort(checksums, kind="stable").astype(np.int32)
        starts = np.concatenate(([0], np.cumsum(sizes))).astype(np.uint32)
        return cls(np.frombuffer("".join(texts).encode(), np.uint8), starts, checksums[order], order)

    def __len__(self) -> int:
        return len(self.checksums)

    def __getitem__(self, index: int) -> str:
        return str(self.utf8.data[self.starts[index] : self.starts[index + 1]], "utf-8")

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and self.find(text) is not None

    def take(self, indices: Iterable[int] | Ints) -> list[str]:
        utf8, starts = self.utf8.data, self.starts.data
        plain = indices.tolist() if isinstance(indices, np.ndarray) else indices
        return [str(utf8[starts[index] : starts[index + 1]], "utf-8") for index in plain]

    def find(self, text: str) -> int | None:
        checksum = np.uint32(zlib.crc32(text.encode(errors="replace")))
        at = int(self.checksums.searchsorted(checksum))
        while at < len(self) and self.checksums[at] == checksum:
            if self[index := int(self.by_checksum[at])] == text:
                return index
            at += 1
        return None


def spans(starts: NDArray[np.integer], counts: NDArray[np.integer]) -> Ints:
    """The ranges `start : start + count`, one after another."""
    before = np.cumsum(counts) - counts
    indices: Ints = np.repeat((starts - before).astype(np.int32), counts)
    indices += np.arange(len(indices), dtype=np.int32)
    return indices
