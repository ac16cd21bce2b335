"""What is wrong with a site's files, gathered so that the user can mend it all at once."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple, TypeVar

from limphome.messages.errors import LimphomeError

MAX_LISTED_PER_FILE = 200
_MAX_EXAMPLES = 5
_MAX_QUOTED_CHARS = 60

Item = TypeVar("Item")


class SiteError(LimphomeError):
    """A site that cannot be used. Each of `problems` names its file, and its row if it has one."""

    def __init__(self, problems: Sequence[str], warnings: Sequence[str] = ()) -> None:
        self.problems = tuple(problems)
        self.warnings = tuple(warnings)
        super().__init__(self.problems, self.warnings)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  ".join(["the site has these problems:", *self.problems])


class _ListedError(NamedTuple):
    row: int  # 0 for the file as a whole
    message: str


class Problems:
    """Errors stop a site from loading; warnings do not."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.error_counts: Counter[str] = Counter()
        self.real_names: dict[str, str] = {}  # of files that go by another name than the standard one
        self._listed_errors: dict[str, list[_ListedError]] = {}

    def error(self, file: str, text: str, row: int | None = None) -> None:
        self.error_counts[file] += 1
        if self.error_counts[file] <= MAX_LISTED_PER_FILE:
            message = _message(self.real_names.get(file, file), text, [row] if row else [])
            self._listed_errors.setdefault(file, []).append(_ListedError(row=row or 0, message=message))

    def warn(self, file: str, text: str, rows: Sequence[int] = ()) -> None:
        self.warnings.append(_message(self.real_names.get(file, file), text, rows))

    def raise_errors(self) -> None:
        """Raise a SiteError if there are any errors."""
        messages = []
        for file, errors in self._listed_errors.items():
            in_row_order = sorted(errors, key=lambda error: error.row)
            messages += [error.message for error in in_row_order]
            if unlisted_count := self.error_counts[file] - len(errors):
                messages.append(f"{file}: and {unlisted_count:,} more problems")
        if messages:
            raise SiteError(messages, self.warnings)


def quoted(text: str) -> str:
    """A user's text, short and with control characters escaped."""
    return repr(text if len(text) <= _MAX_QUOTED_CHARS else text[:_MAX_QUOTED_CHARS] + "…")


def some_of(items: Sequence[Item], most: int = _MAX_EXAMPLES, name: Callable[[Item], str] = str) -> str:
    """The first few, and how many more there are."""
    listed = ", ".join(map(name, items[:most]))
    return listed if len(items) <= most else f"{listed} and {len(items) - most:,} more"


def suggestion(text: str, known: Iterable[str], cutoff: float = 0.75) -> str:
    """A "did you mean" to append to a message, or "" if no known name is close."""
    by_casefolded = {name.casefold(): name for name in known}
    matches = get_close_matches(text[:_MAX_QUOTED_CHARS].casefold(), by_casefolded, n=1, cutoff=cutoff)
    return f" (did you mean {quoted(by_casefolded[matches[0]])}?)" if matches else ""


def _message(file: str, text: str, rows: Sequence[int]) -> str:
    if not rows:
        return f"{file}: {text}"
    noun = "row" if len(rows) == 1 else "rows"
    return f"{file} {noun} {some_of(rows)}: {text}"
