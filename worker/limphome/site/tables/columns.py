"""Which heading is which column, however it is spelt."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property

from limphome.site.problems import Problems, quoted, some_of

MAX_COLUMNS = 2_000
MAX_TITLE_ROWS = 50
# How alike an unknown heading and an absent column must be, from 0 to 1.
_TYPO_SIMILARITY = 0.85  # for an error
_HINT_SIMILARITY = 0.75  # for a hint or a warning


def name_key(heading: str) -> str:
    """`From Node ID`, `fromNodeId` and `from_node_id` all have the key `fromnodeid`."""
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
        positions: dict[str, int] = {}
        keys = list(map(name_key, headings))
        for position, key in enumerate(keys):
            name = self._names.get(key)
            if name is None:
                continue
            if name not in positions:
                positions[name] = position
            elif name not in self.unused:
                problems.error(file, f"has the column {name} twice", row)
        # An alias counts only where no heading has the column's own name.
        for position, key in enumerate(keys):
            if key in self._aliases:
                positions.setdefault(self._aliases[key], position)

        unknown = [
            heading.strip()
            for position, heading in enumerate(headings)
            if keys[position] and position not in positions.values()
        ]
        for name in (*self.required, *self.optional):
            if name not in positions:
                self._report_absent(name, unknown, file, row, problems)
        return positions

    def _report_absent(self, name: str, unknown: list[str], file: str, row: int, problems: Problems) -> None:
        scored = [(_similarity(heading, name), heading) for heading in unknown]
        similarity, closest = max(scored, default=(0.0, ""))
        near_miss = f"the column {quoted(closest)} is unknown: did you mean {name}?"
        if name in self.required:
            text = f"the column {name} is missing"
            if similarity >= _HINT_SIMILARITY:
                text += f", and {near_miss}"
            elif unknown:
                text += f" (unknown columns: {some_of(list(map(quoted, unknown)))})"
            problems.error(file, text, row)
        elif similarity >= _TYPO_SIMILARITY:
            problems.error(file, f"{near_miss} If not, give it a name less like that", row)
        elif similarity >= _HINT_SIMILARITY:
            problems.warn(file, f"{near_miss} It is ignored", [row])


def _similarity(heading: str, name: str) -> float:
    written = name_key(heading)
    meant = name_key(name)
    has_same_letters = sorted(written) == sorted(meant)
    # Short names have anagrams that are words of their own: `alt` and `lat`, `name` and `mean`.
    if has_same_letters and (written[0] == meant[0] or len(meant) > 5):
        return 1.0
    similarity = SequenceMatcher(None, written, meant).ratio()
    # `wait_min` and `length (m)` are the right thing, perhaps in another unit.
    without_unit = name_key(re.sub(r"_(h|m|t|kmh)$", "", name))
    if re.fullmatch(rf"{without_unit}(time)?(min|minutes|s|m|km|mi|ft|kg|mph|kmh|kph|days)?", written):
        return max(similarity, _TYPO_SIMILARITY)
    return similarity
