"""The paper's 52-alarm sweep against the slow reference, and `decide`'s start-up."""

import subprocess
import sys

import limphome
from limphome.messages.parse import parse_alarm
from limphome.stages.enrich import enrich
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.select.ranking import Ranking
from limphome.stages.state import State
from tests import reference
from tests.benchmarks.measure import Row, print_rows, seconds
from tests.support import e4

TRUTH_FINENESS = 8
FINENESSES = (0.25, 0.35, 0.5, 0.7, 1, 1.5, 2, 3, 4)
DEPENDENCIES = (
    "click, networkx, numba, numpy, pydantic, rich.console, rich.table, scipy.sparse.csgraph, scipy.special"
)


def rows():
    yield _against_the_reference(limphome.load_site(e4.SITE), e4.sweep())
    yield _start_up()


def _model(site, alarm):
    """All that the reference does too: the decisions, their risks, the front and the pick."""
    case = enrich(site, parse_alarm(alarm), State())
    plans = generate(case).plans
    return [entry.score.amounts for entry in Ranking(case, plans, evaluate(case, plans)).entries]


def _risks(decisions, public, delay):
    return [sorted(getattr(decision, name) for decision in decisions) for name in (public, delay)]


def _worst_error(answers, truths):
    """As a share of the value, or of 2 h where the model's tolerance turns absolute."""
    return max(
        abs(value - true) / max(true, 2)
        for answer, truth in zip(answers, truths, strict=True)
        for values, trues in zip(answer, truth, strict=True)
        for value, true in zip(values, trues, strict=True)
    )


def _against_the_reference(site, alarms):
    """The reference takes the coarsest steps at which it is still as accurate as the model."""
    sample = alarms[::10]

    def reference_risks(fineness):
        answers = (reference.decide(e4.SITE, alarm, fineness=fineness) for alarm in sample)
        return [_risks(answer.decisions, "public_time_loss_h", "mission_delay_h") for answer in answers]

    truth = reference_risks(TRUTH_FINENESS)
    error = _worst_error([_risks(_model(site, alarm), "public_h", "delay_h") for alarm in sample], truth)
    fineness = next(each for each in FINENESSES if _worst_error(reference_risks(each), truth) <= error)
    slow_s = seconds(lambda: [reference.decide(e4.SITE, alarm, fineness=fineness) for alarm in alarms])
    fast_s = [seconds(lambda: [_model(site, alarm) for alarm in alarms]) for _ in range(9)]
    note = f"{slow_s:.1f} s at fineness {fineness}, {min(fast_s) * 1e3:.0f} ms; error {error:.3%}"
    return Row(
        "The slow reference's time over the model's, on the sweep", [slow_s / s for s in fast_s], note=note
    )


def _start_up():
    def run_s(*arguments):
        return seconds(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)

    decide = ("-m", "limphome", "decide", "--site", e4.SITE, e4.SITE / "case1.json")
    pairs = [(run_s(*decide), run_s("-c", f"import {DEPENDENCIES}")) for _ in range(8)][1:]
    note = f"{min(pair[0] for pair in pairs):.2f} s, {min(pair[1] for pair in pairs):.2f} s"
    return Row(
        "decide on E4, over importing its dependencies", [a / b for a, b in pairs], at_most=2, note=note
    )


if __name__ == "__main__":
    print_rows(rows())
