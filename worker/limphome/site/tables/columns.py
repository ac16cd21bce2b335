"""Which heading is which column, however it is spelt."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property

from limphome.site.problems import Problems, quoted, some_of

_TYPO, _SIMILAR = 0.85, 0.75


def name_key(heading: str) -> str:
    """`From Node ID`, `fromNodeId` and `from_node_id` are one name."""
    return re.sub(r"[\W_]+", "", heading[:200].casefold())


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # another name: our name
    unused: tuple[str, ...] = ()  # part of the format, so never taken for a typo

    @cached_property
    def _names(self) -> dict[str, str]:
        return {name_key(name): name for name in (*self.required, *self.optional, *self.unused)}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {name_key(alias): name for alias, name in self.aliases.items()}

    def count_known(self, headings: Sequence[str]) -> int:
        return len(set(map(name_key, headings)) & {*self._names, *self._aliases})

    def locate(self, headings: Sequence[str], file: str, row: int, problems: Problems) -> dict[str, int]:
        """The position of each column that the file has. Reports those missing, doubled or misspelt."""
        found: dict[str, int] = {}
        keys = list(map(name_key, headings))
        for position, key in enumerate(keys):
            name = self._names.get(key)
            if name and found.setdefault(name, position) != position and name not in self.unused:
                problems.error(file, f"has the column {name} twice", row)
        for position, key in enumerate(keys):
            if key in self._aliases:
                found.setdefault(self._aliases[key], position)
        unknown = [headings[at].strip() for at, key in enumerate(keys) if key and at not in found.values()]
        for name in (*self.required, *self.optional):
            if name not in found:
                self._report_absent(name, unknown, file, row, problems)
        return found

    def _report_absent(self, name: str, unknown: list[str], file: str, row: int, problems: Problems) -> None:
        likeness, heading = max(((_likeness(other, name), other) for other in unknown), default=(0.0, ""))
        near_miss = f"the column {quoted(heading)} is unknown: did you mean {name}?"
        if name in self.required:
            others = f" (unknown columns: {some_of(list(map(quoted, unknown)))})" if unknown else ""
            hint = f", and {near_miss}" if likeness >= _SIMILAR else others
            problems.error(file, f"the column {name} is missing{hint}", row)
        elif likeness >= _TYPO:
            problems.error(file, f"{near_miss} If not, give it a name less like that", row)
        elif likeness >= _SIMILAR:
            problems.warn(file, f"{near_miss} It is ignored", [row])


def _likeness(heading: str, name: str) -> float:
    written, meant = name_key(heading), name_key(name)
    # Short names have anagrams that are words of their own: `alt` and `lat`, `name` and `mean`.
    if sorted(written) == sorted(meant) and (written[0] == meant[0] or len(meant) > 5):
        return 1.0
    # `wait_min` and `length (m)` are the right thing, perhaps in another unit.
    stem = name_key(re.sub(r"_(h|m|t|kmh)$", "", name))
    other_unit = re.fullmatch(rf"{stem}(time)?(min|minutes|s|m|km|mi|ft|kg|mph|kmh|kph|days)?", written)
    return max(SequenceMatcher(None, written, meant).ratio(), _TYPO if other_unit else 0.0)
