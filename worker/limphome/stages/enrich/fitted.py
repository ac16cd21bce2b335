"""What an answer says of a life that was learnt from the fleet's history."""

from collections.abc import Iterator

from limphome.messages.recommendation import Notice
from limphome.site.faults import ENOUGH_BREAKDOWNS, CaseCount, FaultRow


def count_in_words(count: CaseCount) -> str:
    """`12 cases with 1 breakdown`."""
    cases = "1 case" if count.cases == 1 else f"{count.cases:,} cases"
    breakdowns = {0: "no breakdown", 1: "1 breakdown"}.get(
        count.breakdowns, f"{count.breakdowns:,} breakdowns"
    )
    return f"{cases} with {breakdowns}"


def fitted_life_reasons(life_row: FaultRow | None) -> Iterator[str]:
    if life_row and life_row.fitted_from:
        life = "remaining life at the ordinary speed" if life_row.limp else "remaining life"
        yield f"The {life} is learnt from the fleet's history: {count_in_words(life_row.fitted_from)}."


def fitted_life_notices(life_row: FaultRow | None) -> Iterator[Notice]:
    if life_row and (count := life_row.fitted_from) and count.breakdowns < ENOUGH_BREAKDOWNS:
        text = (
            f"This fault's remaining life rests on little: {count_in_words(count)}. "
            "It is widened for that, and the chances of a breakdown are rough."
        )
        yield Notice(code="few_cases", message=text)
