"""What the pick costs, item by item."""

from rich.table import Table
from rich.text import Text

from limphome.cli.render.terminal import plain
from limphome.messages.recommendation import Decision, Recommendation
from limphome.model.amounts import COST_ITEMS, DELAY
from limphome.stages.wording import Words, upper_first

LEAST_COST_SHOWN = 0.5  # any less would be printed as 0


def is_priced(answer: Recommendation) -> bool:
    """Whether the fleet pays for more than delay. If not, the two risks already tell the whole cost."""
    return any(price for item, price in answer.prices.fleet.items() if item != DELAY)


def item_label(item: str, broken_down: bool) -> str:
    """`delay`, and any item of a later release, go by their keys."""
    if item == "breakdown" and broken_down:  # then it is no longer a risk
        return "Breakdown"
    return upper_first(COST_ITEMS[item].label if item in COST_ITEMS else item.replace("_", " "))


def cost_table(pick: Decision, words: Words, broken_down: bool) -> Table:
    table = Table(box=None, show_header=False)
    table.add_column()
    table.add_column(justify="right", overflow="fold")

    def add_row(label: str, cost: float, style: str = "") -> None:
        table.add_row(Text(plain(label)), Text(plain(words.money(cost))), style=style)

    dearest_first = sorted(pick.fleet_cost_items.items(), key=lambda pair: -pair[1])
    for item, cost in dearest_first:
        if cost > LEAST_COST_SHOWN:
            add_row(f"  {item_label(item, broken_down)}", cost)
    add_row("Fleet cost", pick.fleet_cost)
    add_row("Public time loss", max(pick.cost - pick.fleet_cost, 0.0))
    add_row("Total cost", pick.cost, style="bold")
    return table
