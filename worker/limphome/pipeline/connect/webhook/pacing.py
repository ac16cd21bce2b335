"""How long to wait after a failure: for that message, and before posting any other."""

import random

from limphome.pipeline.connect.webhook.receiver import PostResult

_FIRST_RETRY_S = 1
_LONGEST_RETRY_S = 600
_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 10
_JITTER = 0.2
# These say that the receiver is in trouble. Any other refusal is taken to be about its one message.
_OVERLOADED = (None, 429, 502, 503, 504)


def retry_wait_s(result: PostResult, attempt: int) -> float:
    """Short at first, since advice to a moving truck ages in minutes."""
    wait_s = _doubled(_FIRST_RETRY_S, attempt, _LONGEST_RETRY_S) * random.uniform(1 - _JITTER, 1)
    return max(wait_s, result.retry_after_s)


def pause_s(result: PostResult, failures_in_a_row: int) -> float:
    if result.status not in _OVERLOADED:
        return 0
    return max(_doubled(_FIRST_PAUSE_S, failures_in_a_row, _LONGEST_PAUSE_S), result.retry_after_s)


def _doubled(first_s: float, count: int, longest_s: float) -> float:
    return min(first_s * 2.0 ** min(count - 1, 30), longest_s)
