"""The public formats, on small files made for these tests."""

import itertools
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fireopt
from fireopt.experiments.benchmark import public

UFLP = " 2 3\n capacity 10.\n 58 4.5\n 7\n 1 9\n 2\n 8\n 2.5\n 1 3 3\n"
PMED = " 4 5 2\n 1 2 1\n 2 3 9\n 3 4 2\n 1 4 20\n 3 2 5\n"
KOERKEL_GHOSH = "FILE: made\n2 3 0\n1 10 1 8 3\n2 4.5 9 2.5 3\n"
SYMMETRIC = np.array([[0, 3, 4, 9], [3, 0, 5, 7], [4, 5, 0, 1], [9, 7, 1, 0]])
CELLS = list(itertools.product(range(4), repeat=2))
LAYOUTS = {
    "FULL_MATRIX": CELLS,
    "UPPER_ROW": [(i, j) for i, j in CELLS if i < j],
    "LOWER_ROW": [(i, j) for i, j in CELLS if i > j],
    "UPPER_DIAG_ROW": [(i, j) for i, j in CELLS if i <= j],
    "LOWER_DIAG_ROW": [(i, j) for i, j in CELLS if i >= j],
    "UPPER_COL": [(i, j) for j, i in CELLS if i < j],
    "LOWER_COL": [(i, j) for j, i in CELLS if i > j],
    "UPPER_DIAG_COL": [(i, j) for j, i in CELLS if i <= j],
    "LOWER_DIAG_COL": [(i, j) for j, i in CELLS if i >= j],
}


def tsp(metric, *points):
    rows = "".join(f"{number} {' '.join(map(str, point))}\n" for number, point in enumerate(points, 1))
    return (
        f"TYPE : TSP\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE : {metric}\nNODE_COORD_SECTION\n{rows}EOF\n"
    )


TRIANGLE = tsp("EUC_2D", (0, 0), (3, 4), (6, 0))


@pytest.fixture
def read(tmp_path):
    def load(text, format):
        (tmp_path / "made.txt").write_text(text)
        return fireopt.load(tmp_path / "made.txt", format=format)

    return load


def machines(path, weights=(2, 1, 3), times=((4, 1, 9), (2, 8, 3))):
    book = openpyxl.Workbook()
    book.active.title = "Weights"
    for row in [("Job", "Weights"), *enumerate(weights, 1)]:
        book.active.append(row)
    sheet = book.create_sheet("Processing times")
    for row in [("Machine\\Job", 1, 2, 3), *((number, *own) for number, own in enumerate(times, 1))]:
        sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("metric", "points", "distance"),
    [
        ("EUC_2D", [(0, 0), (1.5, 2)], 3),
        ("EUC_3D", [(0, 0, 0), (2, 3, 6)], 7),
        ("CEIL_2D", [(0, 0), (1, 1)], 2),
        ("MAN_2D", [(0, 0), (-3, 4)], 7),
        ("MAX_2D", [(0, 0), (-3, 4)], 4),
        ("ATT", [(0, 0), (10, 0)], 4),
        # 1°50' each side of the equator are 3⅔ degrees of 111.32 km.
        ("GEO", [(-1.5, 10), (1.5, 10)], 409),
    ],
)
def test_a_distance_follows_its_type(read, metric, points, distance):
    assert read(tsp(metric, *points), "tsplib").travel_time[0, 0] == distance


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_tour_counts_its_return_as_the_last_incident(read, layout):
    weights = " ".join(str(SYMMETRIC[cell]) for cell in LAYOUTS[layout])
    head = f"DIMENSION : 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout} \n"
    tour = read(f"{head}EDGE_WEIGHT_SECTION\n{weights}\nDISPLAY_DATA_SECTION\n1 0 0\n", "tsplib")
    best = min(
        np.cumsum([SYMMETRIC[leg] for leg in itertools.pairwise([0, *order, 0])]).sum()
        for order in itertools.permutations([1, 2, 3])
    )
    result = fireopt.solve(tour, "exact")
    assert (result.status, result.objective, result.solution.routes["unit"][-1]) == (
        "optimal",
        best,
        "return",
    )


def test_facility_location_ignores_capacities_and_demands(read):
    assert fireopt.solve(read(UFLP, "orlib-uflp"), "tight").objective == 4.5 + 9 + 2.5 + 3


def test_p_median_takes_shortest_paths_and_the_last_of_a_repeated_edge(read):
    city = read(PMED, "orlib-pmed")
    assert city.response_time[0].tolist() == [0, 1, 6, 8]
    assert fireopt.solve(city, "tight").objective == 3


def test_p_median_keeps_edges_of_no_length_and_vertices_out_of_reach(read):
    assert read("3 1 2\n1 2 0\n", "orlib-pmed").response_time[0].tolist() == [0, 0, math.inf]


def test_koerkel_ghosh_lists_each_site_with_its_costs(read):
    for text in (KOERKEL_GHOSH, KOERKEL_GHOSH.partition("\n")[2]):
        city = read(text, "koerkel-ghosh")
        assert city.response_time.tolist() == [[1, 8, 3], [9, 2.5, 3]]
        assert fireopt.solve(city, "tight").objective == 4.5 + 9 + 2.5 + 3


def test_tsplib_as_a_p_median_rounds_euclidean_distances_down(read):
    city = read(tsp("EUC_2D", (0, 0), (2, 2), (9, 0)), "tsplib-pmed:2")
    assert city.response_time.tolist() == [[0, 2, 9], [2, 0, 7], [9, 7, 0]]
    assert fireopt.solve(city, "tight").objective == 2


def test_the_benchmark_reads_a_tsplib_file_with_each_published_p(tmp_path):
    large, namesake = tmp_path / "pcb3038.tsp", tmp_path / "rl1304.tsp"
    large.write_text(tsp("EUC_2D", *[(0, 0)] * 3038))
    namesake.write_text(TRIANGLE)
    medians = [(large, f"tsplib-pmed:{p}") for p in (10, 50, 100, 500)]
    assert public.public_files(tmp_path, None) == [*medians, (namesake, "tsplib")]
    assert public.public_files(tmp_path, "tsplib-pmed") == medians
    assert public.public_files(large, "tsplib") == [(large, "tsplib")]
    assert public.public_files(tmp_path, "tsplib-pmed:2")[1] == (namesake, "tsplib-pmed:2")
    assert next(public.runs(namesake, "tsplib-pmed:2", 1, 1)).labels["instance"] == "rl1304-2"
    with pytest.raises(fireopt.InputError, match="no published p-median for it; give p"):
        public.public_files(namesake, "tsplib-pmed")


def test_machines_are_units_without_travel(tmp_path):
    jobs = fireopt.load(machines(tmp_path / "m.xlsx"), format="upmsp")
    assert fireopt.solve(jobs, "exact").objective == 2 * 2 + 3 * 5 + 1 * 1


@pytest.mark.parametrize(
    ("text", "format"),
    [(UFLP, "orlib-uflp"), (PMED, "orlib-pmed"), (TRIANGLE, "tsplib"), (KOERKEL_GHOSH, "koerkel-ghosh")],
)
def test_a_missing_or_wrong_format_is_suggested(read, text, format):
    for given in (None, "upmsp"):
        with pytest.raises(fireopt.InputError, match=f"--format {format}"):
            read(text, given)


def test_the_command_suggests_and_takes_the_format(cli, tmp_path):
    refused = cli("solve", machines(tmp_path / "m.xlsx"))
    assert refused.status == 2 and "--format upmsp" in refused.err
    assert cli("solve", tmp_path / "m.xlsx", "--format", "upmsp", "--method", "sched").status == 0


@pytest.mark.parametrize(
    ("text", "format", "words"),
    [
        (UFLP[:-5], "orlib-uflp", "cut off"),
        (UFLP + "4", "orlib-uflp", "line 10: '4' follows the last customer"),
        (UFLP.replace("2.5", "2,5"), "orlib-uflp", "line 8: .*customer 2's costs.*'2,5'"),
        (PMED.replace("3 4 2", "3 5 2"), "orlib-pmed", "line 4: a vertex must be a whole number from 1 to 4"),
        ("99999 1 1", "orlib-pmed", "line 1: the number of vertices"),
        (TRIANGLE.replace("3 6 0", "2 6 0"), "tsplib", "line 7: node 2 is given twice"),
        (TRIANGLE.replace("EUC_2D", "EUC2D"), "tsplib", "line 3: .*did you mean 'EUC_2D'"),
        (TRIANGLE.replace(": TSP", ": CVRP"), "tsplib", "line 1: unknown TYPE"),
        (TRIANGLE.replace("EOF", "FIXED_EDGES_SECTION\n1 2"), "tsplib", "line 8: unknown section"),
        (TRIANGLE, "tsplib-pmed", "give their number, as in tsplib-pmed:10$"),
        (TRIANGLE, "tsplib-pmed:4", "from 1 to the file's 3 nodes, not 4$"),
        (KOERKEL_GHOSH[:-3], "koerkel-ghosh", "cut off"),
        (KOERKEL_GHOSH.replace(" 8 ", " 8 8 "), "koerkel-ghosh", "line 3: expected site 2's number, got 3"),
        (KOERKEL_GHOSH.replace("3 0", "3 1"), "koerkel-ghosh", "line 2: the header's third number must be 0"),
        ("", "tsplib", "empty"),
        (PMED, "pmed", "unknown format"),
    ],
)
def test_a_fault_is_named_with_its_line(read, text, format, words):
    with pytest.raises(fireopt.InputError, match=f"made.txt: .*{words}"):
        read(text, format)


def test_a_bad_cell_is_named(tmp_path):
    with pytest.raises(fireopt.InputError, match="'Processing times', row 3, column C"):
        fireopt.load(machines(tmp_path / "m.xlsx", times=((4, 1, 9), (2, "x", 3))), format="upmsp")


@pytest.mark.slow
def test_the_benchmark_prints_ours_beside_the_published_optimum(cli, tmp_path, monkeypatch):
    (folder := tmp_path / "files").mkdir()
    for name in ("right.txt", "wrong.txt", "open.txt", "pmed1.txt"):
        (folder / name).write_text(PMED)
    (folder / "notes.csv").write_text("not,an,instance\n")
    known = public.published("orlib-pmed") | {
        ("right", 4): {"objective": "3"},
        ("wrong", 4): {"objective": "2"},
        ("open", 4): {"objective": "4", "open": "yes"},
    }
    monkeypatch.setattr(public, "published", lambda format: known)
    run = cli("benchmark", folder, "--time-limit", 1, "--out", tmp_path / "out")
    assert run.status == 0 and "Beasley" in run.out and (tmp_path / "out" / "profile.png").stat().st_size
    assert pd.read_csv(tmp_path / "out" / "public.csv").set_index("instance").verdict.to_dict() == {
        "open": "proven; 25.000% below the best known",
        "pmed1": "proven",
        "right": "proven; equal",
        "wrong": "proven; CONTRADICTS the published value",
    }


def test_each_verdict_stays_with_its_instance_when_one_has_no_baseline():
    runs = pd.DataFrame(
        [
            ("b", "exact", "optimal", 0.0),
            ("a", "exact", "feasible", 0.5),
            ("b", "search", "feasible", None),
            ("a", "search", "feasible", None),
            ("b", "sched", "feasible", None),
        ],
        columns=["file", "method", "status", "gap"],
    )
    same = {"objective": 2.0, "seconds": 1.0, "peak_mib": 1.0, "time_limit": 1.0, "format": "tsplib"}
    unknown = dict.fromkeys(["published", "published seconds"], float("nan"))
    rows = public.table(runs.assign(instance=runs["file"], **same, **unknown, withdrawn="")).frame
    assert rows.set_index("instance")["verdict"].to_dict() == {"b": "proven", "a": "not proven"}
