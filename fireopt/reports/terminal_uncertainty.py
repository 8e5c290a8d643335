"""Assessments, the value of information and statistical bounds in the terminal."""

from fireopt.analysis.uncertainty.assessment import assess
from fireopt.analysis.uncertainty.information import ValueOfInformation
from fireopt.analysis.uncertainty.sample_average import GapEstimate
from fireopt.analysis.uncertainty.scoring import Scores
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.reports import uncertainty_words as words
from fireopt.reports.terminal import print_table, say
from fireopt.results.result import Result


def print_assessments(assessments: words.Assessments) -> None:
    for name, one in assessments.items():
        say(f"{name}: {one.headline}")
    print_table(words.figure_rows(assessments), numeric=assessments)
    if len(next(iter(assessments.values())).values) <= words.FEW_SCENARIOS:
        print_table(words.scenario_rows(assessments), "By scenario")
    say("")
    for remark in words.remarks(assessments):
        say(remark)


def print_outcomes(many: Scenarios, result: Result) -> None:
    """What a result's plan is worth in the scenarios that it was made for."""
    own = {"value": assess(many, result)}
    rows = words.scenario_rows(own) if len(many) <= words.FEW_SCENARIOS else words.figure_rows(own)
    print_table(rows, own["value"].headline, numeric=own)
    if many.is_sample:
        say("These are the scenarios that it was made for. `fireopt assess --fresh N` tests it on others.")


def print_information(found: ValueOfInformation) -> None:
    say(found.headline)
    print_table(found.rows())
    say("")
    for note in found.notes:
        say(note)


def print_gap_estimate(estimate: GapEstimate) -> None:
    for line in (estimate.headline, *estimate.notes):
        say(line)
    print_table([{"replication": number} | row for number, row in enumerate(estimate.replications, 1)])


def print_scores(scores: Scores) -> None:
    rows = words.score_rows(scores)
    print_table(rows, scores.title, numeric=list(rows[0])[1:] if rows else ())
    for note in scores.notes:
        say(note)
