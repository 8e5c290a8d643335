"""What a study is, and how its table is put beside the published one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fireopt.experiments.papers.layouts.layout import NOT_RUN, Layout
from fireopt.experiments.runner.readings import remarks
from fireopt.experiments.runner.specs import Recipe, RunSpec

RowValues = dict[str, Any]
HOUR = 3600.0
PUBLISHED = Path(__file__).with_name("published")


class Origin(Enum):
    """Where a study's instances come from."""

    OWN = "the paper's own"
    DRAWN = "drawn by the paper's method, with our seeds"
    SYNTHETIC = "synthetic stand-ins"


@dataclass(frozen=True)
class Study:
    """`runs(quick)` lists what to solve. `table(runs)` derives our cells from those runs, and from nothing else.

    `keys` are the columns on which that table meets `published_file`, by default `published/NAME.csv`. `figure` is
    given the runs and our table, and so is `findings`, which sums them up in a note. `left_out` says what the quick
    scale omits. Without `layouts`, the table is shown column for column.
    """

    name: str
    title: str
    source: str
    origin: Origin
    runs: Callable[[bool], list[RunSpec]]
    table: Callable[[pd.DataFrame], pd.DataFrame]
    left_out: str
    keys: Sequence[str] = ()
    figure: Callable[[pd.DataFrame, pd.DataFrame], Figure] | None = None
    notes: Sequence[str] = ()
    layouts: Sequence[Layout] = ()
    findings: Callable[[pd.DataFrame, pd.DataFrame], str] | None = None
    published_file: Path | None = None

    def published(self) -> pd.DataFrame:
        """The paper's figures as text, so that they appear as printed."""
        return pd.read_csv(self.published_file or PUBLISHED / f"{self.name}.csv", comment="#", dtype=str)

    def beside_published(self, ours: pd.DataFrame) -> pd.DataFrame:
        """Our rows with the paper's figures in columns of their own, and among them its rows that we did not run."""
        if not self.keys:
            return ours
        keys = list(self.keys)
        theirs = self.published().rename(columns=lambda name: name if name in keys else f"published {name}")
        ours = ours.assign(**{key: ours[key].map(_key_text) for key in keys})
        unmatched = ~theirs.set_index(keys).index.isin(ours.set_index(keys).index)
        rows = ours.merge(theirs, on=keys, how="left", validate="many_to_one").to_dict("records")
        order = {values: at for at, values in enumerate(theirs[keys].itertuples(index=False, name=None))}
        for at, row in zip(theirs.index[unmatched], theirs[unmatched].to_dict("records"), strict=True):
            later = (n for n, own in enumerate(rows) if order.get(tuple(own[key] for key in keys), -1) > at)
            rows.insert(next(later, len(rows)), row | {"remarks": NOT_RUN})
        columns = [*ours.columns.drop("remarks", errors="ignore"), *theirs.columns.drop(keys), "remarks"]
        return pd.DataFrame(rows, columns=columns).fillna({"remarks": ""})


def _key_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def runs_on(
    instance: Recipe,
    limits: Mapping[str, float],
    labels: RowValues,
    *,
    solver: str = "highs",
    **settings: Any,
) -> list[RunSpec]:
    """One run for each method in `limits`, with its time limit."""
    return [
        RunSpec(instance, method, solver, settings | {"time_limit": seconds}, labels)
        for method, seconds in limits.items()
    ]


def by(runs: pd.DataFrame, keys: Sequence[str], row: Callable[[pd.DataFrame], RowValues]) -> pd.DataFrame:
    """A row for each group of runs, ending with the limits that they reached and their failures."""
    return pd.DataFrame(
        dict(zip(keys, values, strict=True)) | row(own) | {"remarks": remarks(own)}
        for values, own in runs.groupby(list(keys), sort=False)
    )
