"""What is wrong with a site's files, gathered so that the user can mend it all at once."""

from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from limphome.messages.errors import LimphomeError

MAX_LISTED_PER_FILE = 200
_EXAMPLES = 5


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


class Problems:
    """Errors stop a site from loading; warnings do not."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.error_counts: Counter[str] = Counter()
        self._errors: dict[str, list[tuple[int, str]]] = {}

    def error(self, file: str, text: str, row: int | None = None) -> None:
        self.error_counts[file] += 1
        if self.error_counts[file] <= MAX_LISTED_PER_FILE:
            self._errors.setdefault(file, []).append((row or 0, _line(file, text, [row] if row else [])))

    def warn(self, file: str, text: str, rows: Sequence[int] = ()) -> None:
        self.warnings.append(_line(file, text, rows))

    def raise_errors(self) -> None:
        lines = []
        for file, errors in self._errors.items():
            lines += [line for _, line in sorted(errors, key=lambda error: error[0])]
            if unlisted := self.error_counts[file] - len(errors):
                lines.append(f"{file}: and {unlisted:,} more problems")
        if lines:
            raise SiteError(lines, self.warnings)


def quoted(text: str) -> str:
    """A user's text, short and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


def some_of(items: Sequence[object]) -> str:
    listed = ", ".join(map(str, items[:_EXAMPLES]))
    return listed if len(items) <= _EXAMPLES else f"{listed} and {len(items) - _EXAMPLES:,} more"


def suggestion(text: str, known: Iterable[str], cutoff: float = 0.75) -> str:
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(text[:60].casefold(), by_folded, n=1, cutoff=cutoff)
    return f" (did you mean {quoted(by_folded[close[0]])}?)" if close else ""


def _line(file: str, text: str, rows: Sequence[int]) -> str:
    where = f" row{'s' * (len(rows) > 1)} {some_of(rows)}" if rows else ""
    return f"{file}{where}: {text}"
