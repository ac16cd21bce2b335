"""The words for how a case ended."""

from collections.abc import Iterable
from enum import IntEnum

from limphome.site.tables.cells import parse_flag
from limphome.site.tables.columns import name_key


class Ending(IntEnum):
    BREAKDOWN = 0
    SURVIVED = 1  # so far
    UNSEEN = 2  # it tells nothing of a life
    BLANK = 3


# `towed` and `roadside repair` are missing on purpose: either may be a precaution.
_WORDS = {
    Ending.BREAKDOWN: (
        *(
            "breakdown",
            "broke down",
            "broken down",
            "broke",
            "roadside breakdown",
            "failed",
            "failure",
            "fail",
        ),
        *("stranded", "panne", "ausfall", "liegengeblieben", "haveri", "havari", "avería", "pech", "awaria"),
    ),
    Ending.SURVIVED: (
        *("repaired", "repair", "fixed", "replaced", "serviced", "planned repair", "drove in", "driven in"),
        *(
            "survived",
            "no breakdown",
            "no failure",
            "ok",
            "running",
            "still running",
            "censored",
            "suspended",
        ),
        *("cleared", "closed", "expired", "open", "stopped"),
        *("repariert", "réparé", "reparerad", "reparado", "gerepareerd", "repareret", "reparert"),
    ),
    Ending.UNSEEN: ("already broken down", "unknown"),
}
# A workshop's `status` may be that of its job, which is closed or repaired after a breakdown too.
_JOB_WORDS = {name_key(word) for word in ("open", "closed")}


class EndingWords:
    def __init__(self, breakdown: Iterable[str] = (), survived: Iterable[str] = ()) -> None:
        """The user's own words win over the usual ones."""
        self._usual = {name_key(word): ending for ending, words in _WORDS.items() for word in words}
        self._own = {_key(word): Ending.SURVIVED for word in survived}
        self._own |= {_key(word): Ending.BREAKDOWN for word in breakdown}

    def find(self, text: str, column: str) -> Ending | None:
        """In the columns `failed` and `censored`, a yes or a no will also do."""
        key = _key(text)
        if key in self._own:
            return self._own[key]
        if column in ("failed", "censored"):
            try:
                return Ending.BREAKDOWN if parse_flag(text) == (column == "failed") else Ending.SURVIVED
            except ValueError:
                pass
        if column == "status" and key in _JOB_WORDS:
            return None
        # `breakdown?` and `ok (?)` are no answers.
        return None if "?" in text else self._usual.get(key)


def _key(word: str) -> str:
    return name_key(word) or word
