"""What `simulate` found, for the terminal."""

from collections.abc import Mapping

from rich.console import Console
from rich.table import Table

from limphome.cli.render import print_warnings
from limphome.cli.render.costs import LEAST_COST_SHOWN, item_label
from limphome.cli.render.terminal import plain, plain_console
from limphome.model.amounts import DELAY
from limphome.simulation.compare import FLEET_ITEMS, Comparison, Estimate, PolicyResult
from limphome.simulation.policies import POLICIES, VAN_POLICY

_POLICIES_WHEN_BROKEN_DOWN = {
    "limphome": "limphome",
    "stop_at_once": "Tow to the rescuer's workshop",
    VAN_POLICY: POLICIES[VAN_POLICY],
}


def print_comparison(
    comparison: Comparison, runs: int, currency: str | None, console: Console | None = None
) -> None:
    console = console or plain_console()
    all_broken_down = comparison.broken_down_alarms == comparison.alarms
    names = _POLICIES_WHEN_BROKEN_DOWN if all_broken_down else POLICIES
    results = {
        name: comparison.policies[policy] for policy, name in names.items() if policy in comparison.policies
    }
    alarms = "1 alarm" if comparison.alarms == 1 else f"{comparison.alarms:,} alarms, each"
    console.print(f"{alarms} played {runs:,} times: means with 95% confidence intervals", style="bold")
    console.print(_measures_table(results))
    items = _items_paid_for(results)
    if set(items) - {DELAY}:
        console.print()
        console.print("The mean cost, item by item", style="bold")
        console.print(_items_table(results, items, all_broken_down))
        console.print()
    if currency:
        console.print(plain(f"Costs are in {currency}."))
    if comparison.broken_down_alarms and not all_broken_down:
        count = f"{comparison.broken_down_alarms:,} of the trucks had"
        rules = "every rule but the van's" if VAN_POLICY in comparison.policies else "every rule"
        console.print(f"{count} already broken down. For those, {rules} is a tow.")
    if any(notice.code == "red_stop_lamp" for notice in comparison.warnings):
        console.print("Rules that drive on ignore a red stop lamp. limphome obeys it, and so can cost more.")
    console.print(_verdict(comparison, rule=names[comparison.best_simple_rule].lower()))
    print_warnings(console, comparison.warnings)


def _verdict(comparison: Comparison, rule: str) -> str:
    if comparison.saving is None:
        return f"Best simple rule: {rule}. It costs nothing."
    return f"Best simple rule: {rule}. limphome saves {_percent_interval(comparison.saving)}% of its cost."


def _measures_table(results: Mapping[str, PolicyResult]) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 2))
    table.add_column("Policy", overflow="fold")
    for header in ("Cost", "Public, veh-h", "Delay, h", "Breakdown %", "Late %"):
        table.add_column(header, justify="right", no_wrap=True)
    for name, result in results.items():
        table.add_row(
            name,
            _interval(result.cost, decimals=1 if result.cost.mean < 1000 else 0),
            _interval(result.public_time_loss_h, decimals=2),
            _interval(result.mission_delay_h, decimals=2),
            _percent_interval(result.breakdown_probability),
            _percent_interval(result.late_probability),
        )
    return table


def _items_paid_for(results: Mapping[str, PolicyResult]) -> list[str]:
    return [
        item
        for item in FLEET_ITEMS
        if any(result.fleet_cost_items[item].mean > LEAST_COST_SHOWN for result in results.values())
    ]


def _items_table(results: Mapping[str, PolicyResult], items: list[str], all_broken_down: bool) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 2))
    table.add_column(no_wrap=True)
    for name in results:
        table.add_column(name, justify="right", overflow="fold", max_width=16)

    def add_row(label: str, costs: list[float], style: str = "") -> None:
        table.add_row(label, *(f"{cost:,.0f}" for cost in costs), style=style)

    for item in items:
        costs = [result.fleet_cost_items[item].mean for result in results.values()]
        add_row(f"  {item_label(item, all_broken_down)}", costs)
    add_row("Fleet cost", [result.fleet_cost.mean for result in results.values()])
    add_row("Public time loss", [_public_cost(result) for result in results.values()])
    add_row("Total cost", [result.cost.mean for result in results.values()], style="bold")
    return table


def _public_cost(result: PolicyResult) -> float:
    return max(result.cost.mean - result.fleet_cost.mean, 0.0)


def _percent_interval(share: Estimate) -> str:
    return _interval(share, decimals=1, scale=100)


def _interval(estimate: Estimate, *, decimals: int, scale: float = 1) -> str:
    plus_minus = "±" if plain("±") == "±" else "+/-"  # an ASCII terminal lacks the sign
    return f"{estimate.mean * scale:,.{decimals}f} {plus_minus} {estimate.margin * scale:,.{decimals}f}"
