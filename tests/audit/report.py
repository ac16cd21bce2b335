"""An audit's result in words, and every finding in a file."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from tests.audit.audit import Result
from tests.audit.refusals import Refusal
from tests.audit.replay import Finding

_TABLE_ROW = "  {:<44}{:>7}{:>10}{:>7}{:>6}{:>7}"


def summary(name: str, result: Result) -> Iterator[str]:
    answered = result.alarm_count - len(result.refusals)
    yield f"{name}: {answered} of {result.alarm_count} alarms answered ({result.share_answered:.1%})"
    yield "  " + ", ".join(f"{count:,} {what}" for what, count in result.counts.items())
    breaches = [finding for finding in result.findings if finding.fault.is_breach]
    if breaches:
        yield from _table("Breach", breaches)
        yield _row("any", breaches)
    else:
        yield "  No breach."
    if notes := [finding for finding in result.findings if not finding.fault.is_breach]:
        yield from _table("No breach, but worth knowing", notes)
    yield from (_refusal("refused", each) for each in result.refusals)
    yield from (_refusal("delivery not planned", each) for each in result.unplanned_deliveries)


def write_findings(result: Result) -> Path:
    path = result.folder / "findings.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["kind", "place", "detail", "is_breach", "alarm_id", "decision_id", "is_pick", "leg"])
        writer.writerows([*fault, *where] for fault, *where in sorted(result.findings))
    return path


def _table(title: str, findings: list[Finding]) -> Iterator[str]:
    by_kind = defaultdict(list)
    for finding in findings:
        by_kind[finding.fault.kind].append(finding)
    yield _TABLE_ROW.format(title, "places", "decisions", "picks", "tows", "alarms")
    for kind in sorted(by_kind):
        yield _row(kind, by_kind[kind])


def _row(kind: str, findings: list[Finding]) -> str:
    return _TABLE_ROW.format(
        f"  {kind}",
        len({each.fault.place for each in findings}),
        len({(each.alarm_id, each.decision_id) for each in findings}),
        len({each.alarm_id for each in findings if each.is_pick}),
        len({(each.alarm_id, each.decision_id) for each in findings if each.leg == "tow_route"}),
        len({each.alarm_id for each in findings}),
    )


def _refusal(what: str, refusal: Refusal) -> str:
    verdict = "True" if refusal.is_true else "NOT TRUE"
    return f"  {refusal.alarm_id}, {what}: {refusal.message}\n    {verdict}: {refusal.on_the_map}"
