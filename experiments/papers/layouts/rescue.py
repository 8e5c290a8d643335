"""Tables 2 to 4 of the rescue paper, and its preprocessing."""

from fireopt.experiments.papers.layouts.layout import Layout, Measure, quoted

_SIZE = {"size": "Incidents/units"}
_SET = "Distribution set {set}"
_MODEL = "The paper's model"
_QUOTIENT = quoted("SCHED/GREEDY", "SCHED/GREEDY", 2)
_PROVEN = Measure("Proven by exact", "proven", None, 0, "exact")


def _ratios(divisor: str) -> list[Measure]:
    return [quoted(f"{name}/{divisor}", f"{name}/{divisor}", 2, name.lower()) for name in ("GREEDY", "SCHED")]


def _times(heading: str, method: str, decimals: int) -> list[Measure]:
    return [
        Measure(f"{heading} | Proven", f"{method} proven"),
        *(Measure(f"{heading} | Set {n}", f"{method} set {n} seconds", None, decimals) for n in (1, 2)),
    ]


RATIOS = (Layout(_SIZE, [*_ratios("OPT"), _QUOTIENT, _PROVEN], _SET, across=True),)
TIMES = (
    Layout(
        _SIZE,
        [
            *_times(_MODEL, "paper", 1),
            Measure(f"{_MODEL} | Lower", None, "lower seconds"),
            Measure(f"{_MODEL} | Higher", None, "higher seconds"),
            *_times("exact", "exact", 3),
        ],
        across=True,
    ),
)
COLLABORATION = (
    Layout(
        _SIZE,
        [
            *_ratios("LB"),
            _QUOTIENT,
            *_ratios("OPT"),
            Measure("Proven by paper", "paper proven", None, 0),
            _PROVEN,
        ],
        _SET,
        across=True,
    ),
)
PREPROCESSING = (
    Layout(
        {"variant": "Model", "chance": "Chance"},
        [
            measure
            for name in ("variables", "constraints")
            for measure in (
                Measure(f"{name.title()} | Before", f"{name} before", None, 0),
                Measure(f"{name.title()} | After", f"{name} after", None, 0),
                quoted(f"{name.title()} | Removed (%)", f"{name} removed %", 1),
            )
        ],
    ),
)
