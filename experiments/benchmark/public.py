"""Our results on public benchmark files, beside the published optima."""

import csv
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fireopt.core.errors import InputError
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.experiments.benchmark.suites import cp_sat, run
from fireopt.experiments.comparing.instance_files import natural_order
from fireopt.experiments.runner.readings import withdrawals
from fireopt.experiments.runner.specs import RunSpec
from fireopt.experiments.tables import curves
from fireopt.experiments.tables.table import Table
from fireopt.io.benchmarks.formats import MEDIANS, TARDINESS, layout_of, likely_format
from fireopt.io.benchmarks.scheduling import TARDINESS_INSTANCES
from fireopt.io.benchmarks.tsplib import node_count
from fireopt.io.documents import load
from fireopt.storage.files import naming

GROUP = "public"
_PUBLISHED = Path(__file__).with_name("published")
_SEARCH_SECONDS = 5.0
_TARDINESS_SEARCH_SECONDS = 2.0
# On a tour of up to so many stops, and on a longer one.
_SHORT_TOUR, _SHORT_TOUR_SECONDS, _LONG_TOUR_SECONDS = 200, 10.0, 60.0
# The rivals use up their limits, so they run on only one in so many of a file's instances.
_RIVALS_EVERY = 25
_RIVALS_SECONDS = 60.0
_PAPERS_HEURISTICS = {"rescue": "sched", "location": "stingy-interchange"}
_BASELINE = "the paper's heuristic"
# The published values have at most three decimals, some of them cut off rather than rounded.
_PRINTED = 1e-3


def public_files(path: Path, format: str | None) -> list[tuple[Path, str]]:
    """The benchmark files that a file or a folder holds, each with its format, in their natural order.

    A TSPLIB file is listed once for each p whose p-median has a published value, unless the format says otherwise.
    """
    if path.is_dir():
        layouts = {file: likely_format(file) for file in sorted(path.rglob("*"), key=natural_order)}
        files = [
            file for file, found in layouts.items() if found and (not format or found == layout_of(format))
        ]
    else:
        files = [path]
    found = [(file, own) for file in files for own in _formats_of(file, format)]
    if files and not found and format == MEDIANS:
        raise InputError(f"{path}: we know no published p-median for it; give p, as in {MEDIANS}:10")
    return found


def _formats_of(path: Path, format: str | None) -> list[str]:
    if format == MEDIANS:
        return _published_medians(path)
    found = format or likely_format(path)
    if format is None and found == "tsplib":
        return _published_medians(path) or [found]
    return [found] if found else []


def _published_medians(path: Path) -> list[str]:
    """The formats that read a TSPLIB file with each published p."""
    with naming(path):
        nodes = node_count(path)
    known = [name.rpartition("-") for name, places in published(MEDIANS) if places == nodes]
    return [f"{MEDIANS}:{medians}" for stem, _, medians in known if stem == path.stem.lower()]


def runs(path: Path, format: str, seconds: float, threads: int) -> Iterator[RunSpec]:
    """The runs on each instance of a file."""
    if format != TARDINESS:
        yield from _runs_on(path, format, seconds, threads, with_rivals=True)
        return
    for number in range(1, TARDINESS_INSTANCES + 1):
        yield from _runs_on(
            path, f"{format}:{number}", seconds, threads, with_rivals=number % _RIVALS_EVERY == 1
        )


def _runs_on(
    path: Path, format: str, seconds: float, threads: int, *, with_rivals: bool
) -> Iterator[RunSpec]:
    """One instance's runs. With time windows, the rivals are CP-SAT and the formulation, in a group for the file."""
    instance: Any = load(path, format=format)
    format, _, number = format.partition(":")
    suffix = f"-{number}" if number else ""
    # A file of another size that merely has a known name gets no published value.
    known = published(format).get((path.stem.lower() + suffix, len(instance.incidents)), {})
    labels = {
        "instance": path.stem + suffix,
        "file": str(path) + suffix,
        "format": format,
        "published": float(known.get("objective") or math.nan),
        "only best known": known.get("open") == "yes",
        "published seconds": float(known.get("seconds") or math.nan),
    }
    has_windows = instance.problem == "rescue" and instance.has_windows
    limits = {
        "exact": seconds,
        "search": min(seconds, _search_seconds(format, len(instance.incidents))),
    }
    if not has_windows:  # The paper's heuristic knows no due dates.
        limits[_PAPERS_HEURISTICS[instance.problem]] = limits["search"]
    for method, limit in limits.items():
        spec = run(GROUP, instance, method, limit, fresh=method == "exact", threads=threads)
        yield replace(spec, labels={**spec.labels, **labels})
    if has_windows and with_rivals:
        for rival in ("exact", "tight", cp_sat("rescue")):
            yield run(f"{path.stem} side by side", instance, rival, min(seconds, _RIVALS_SECONDS), fresh=True)


def _search_seconds(format: str, places: int) -> float:
    if format == "tsplib":
        return _SHORT_TOUR_SECONDS if places <= _SHORT_TOUR else _LONG_TOUR_SECONDS
    return _TARDINESS_SEARCH_SECONDS if format == TARDINESS else _SEARCH_SECONDS


def published(format: str) -> dict[tuple[str, int], dict[str, str]]:
    """By a file's name and its number of nodes, customers or jobs."""
    rows = csv.DictReader(_lines(format)[1:])
    return {(row["instance"].lower(), int(row["places"])): row for row in rows}


def _lines(format: str) -> list[str]:
    """The first cites the source."""
    return (_PUBLISHED / f"{format}.csv").read_text(encoding="utf-8").splitlines()


def table(frame: pd.DataFrame) -> Table:
    frame = _with_one_baseline(frame)
    exact, search, baseline = (
        frame[frame["method"] == name].drop_duplicates("file").set_index("file")
        for name in ("exact", "search", _BASELINE)
    )
    reference = exact["published"].fillna(exact["objective"].where(exact["status"] == "optimal"))
    rows = pd.DataFrame(
        {
            "instance": exact["instance"],
            "published": exact["published"].map(_in_full),
            "exact": exact["objective"].map(_in_full),
            "gap %": 100 * exact["gap"],
            "seconds": exact["seconds"],
            "published seconds": exact["published seconds"],
            "peak MiB": exact["peak_mib"].round(),
            "search % above": _percent_above(search["objective"], reference),
            "paper's heuristic % above": _percent_above(baseline["objective"], reference),
            "verdict": pd.Series(map(_verdict, exact.to_dict("records")), index=exact.index),
        }
    ).reindex(exact.index)
    notes = [
        f"`search` and {_BASELINE} (`sched` or `stingy-interchange`) had at most {search['time_limit'].max():g} s, "
        "and are held against the published value or the proven optimum.",
        *(_lines(format)[0].removeprefix("# ") for format in exact["format"].unique()),
        *withdrawals(frame),
    ]
    return Table("public", "Public instances", rows.reset_index(drop=True), notes)


def profile(frame: pd.DataFrame) -> Figure:
    return curves.profile(_with_one_baseline(frame).assign(instance=frame["file"]), OPTIMALITY_GAP)


def _with_one_baseline(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(method=frame["method"].replace(dict.fromkeys(_PAPERS_HEURISTICS.values(), _BASELINE)))


def _percent_above(objective: pd.Series, reference: pd.Series) -> pd.Series:
    """It is 0 where the two are equal, also where both are 0."""
    excess = objective - reference
    percent: pd.Series = (100 * excess / reference).mask(excess == 0, 0.0).round(4) + 0.0
    return percent


def _in_full(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.3f}".removesuffix(".000")


def _verdict(run: dict[Any, Any]) -> str:
    objective, optimum = run["objective"], run["published"]
    if math.isnan(objective):
        return str(run["reason"])
    proof = "proven" if run["status"] == "optimal" else "not proven"
    slack = _PRINTED + OPTIMALITY_GAP * abs(optimum)
    if math.isnan(optimum):
        return proof
    if objective < optimum - slack and run["only best known"]:
        return f"{proof}; {1 - objective / optimum:.3%} below the best known"
    if objective < optimum - slack or run["bound"] > optimum + slack:
        return f"{proof}; CONTRADICTS the published value"
    if objective <= optimum + slack:
        return f"{proof}; equal"
    return f"{proof}; {objective / optimum - 1:.2%} above" if optimum else f"{proof}; above"
