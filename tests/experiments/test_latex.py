"""Every table is compiled as a user would: with `\\input`, in a plain article."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fireopt.experiments.tables.latex import as_latex
from fireopt.experiments.tables.latex_text import latex
from fireopt.experiments.tables.table import Table
from support.studies import STUDIES, comparison_tables, record, study_table, wide_results

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
NAMES = [
    "ILS α=0.9 ΔΩ λάμδα",
    r"\input{x}%&#_^~$ {[*",
    '[1] <a|b> "q" `x\' --y',
    "模拟退火 Москва خوارزمية 🔥",
    "Łódź Ærø naïve ą ş ư þ x² \u0301\u200b\U000e0100\ue000\n",
    "W" * 90,
    "a name that goes on and on, as a sentence does, and says rather more than it has to",
]


def compiled(folder, tables):
    """The log, and the size of each font in the PDF."""
    for number, table in enumerate(tables):
        (folder / f"t{number}.tex").write_text(as_latex(table), encoding="ascii")
    inputs = "".join(rf"\input{{t{number}}}" + "\n" for number in range(len(tables)))
    preamble = r"\pdfcompresslevel=0 \documentclass{article}\usepackage{booktabs,longtable}"
    (folder / "all.tex").write_text(
        rf"{preamble}\begin{{document}}{inputs}\typeout{{TABLES \thetable}}\end{{document}}"
    )
    # A longtable has its widths from the second run.
    for _ in range(2):
        run = subprocess.run(
            ["pdflatex", "-halt-on-error", "-interaction=batchmode", "all"], cwd=folder, check=False
        )
    log = (folder / "all.log").read_text(encoding="latin-1")
    assert run.returncode == 0, log[-1500:]
    sizes = {float(size) for size in re.findall(rb"/F\d+ ([\d.]+) Tf", (folder / "all.pdf").read_bytes())}
    return log, sizes


def assert_legible(folder, tables):
    log, sizes = compiled(folder, tables)
    assert not re.findall(r".*\n?(?:Overfull|too large|Missing character|Font Warning).*", log)
    assert f"TABLES {len(tables)}\n" in log
    # A PDF has 72 points to the inch, and TeX 72.27.
    assert min(sizes) * 72.27 / 72 > 6.999
    assert not any(re.search(r"\\(resizebox|scalebox)", as_latex(table)) for table in tables)
    return log


def awkward_comparison(instances=11, seeds=2):
    random = np.random.default_rng(0)
    records = []
    for number in range(instances):
        instance, scale = NAMES[number] if number < len(NAMES) else f"i{number}", -(10.0 ** (3 * number - 16))
        for method in NAMES:
            for seed in range(seeds):
                result = {"objective": scale * random.uniform(1, 2), "seconds": 86_400 * random.random()}
                result = "crashed" if random.random() < 0.1 else result
                error = {"error": "/a/long" * 30 + method} if result == "crashed" else {}
                records.append(
                    record("rescue", instance, method, result, seed=seed, time_limit=86_400) | error
                )
    return list(comparison_tables(records, {"i8": -3e8}).values())


@needs_latex
@pytest.mark.parametrize("scale", ["quick", pytest.param("paper", marks=pytest.mark.slow)])
def test_every_study_is_legible(tmp_path, scale):
    def is_kept(spec):
        """More instances and seeds make no cell wider."""
        is_repeat = "rescue" in str(spec.instance) and dict(spec.instance.keywords).get("seed", 0) > 1
        return not is_repeat and not spec.settings.get("seed")

    assert_legible(tmp_path, [study_table(name, wide_results(name), scale, is_kept) for name in STUDIES])


@needs_latex
def test_a_comparison_is_legible_whatever_its_names_and_numbers(tmp_path):
    tables = awkward_comparison()
    assert_legible(tmp_path, [*tables, replace(tables[0], name=NAMES[1], title=" ".join(NAMES))])


@needs_latex
def test_a_long_and_wide_table_breaks_across_pages_and_loses_no_cell(tmp_path):
    frame = pd.DataFrame(100_000 + np.arange(150 * 20).reshape(150, 20)).rename(columns="column {}".format)
    table = Table("t", "Long", frame)
    log = assert_legible(tmp_path, [table])
    assert int(re.search(r"\((\d+) pages", log)[1]) > 4
    assert {int(cell) for cell in re.findall(r"\b1\d{5}\b", as_latex(table))} == set(frame.to_numpy().flat)


@needs_latex
def test_any_character_compiles(tmp_path):
    text = "".join(map(chr, [*range(0x600), *range(0x1E00, 0x2300), *range(0x2300, 0x20000, 97)]))
    text = text.encode(errors="ignore").decode()
    rows = [text[start : start + 60] for start in range(0, len(text), 60)]
    assert_legible(tmp_path, [Table("t", "Characters", pd.DataFrame({"text": rows}), rows)])


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("α-ILS", r"$\alpha$-ILS"),
        ("Schütz", r"Sch\"{u}tz"),
        ("Москва", "Moskva"),
        ("a_b & 5%", r"a\_b \& 5\%"),
        ("-1.5", "$-$1.5"),
        ("a--b", "a-{}-b"),
        ("\ue000", "{[}U+E000{]}"),
    ],
)
def test_text_keeps_its_meaning(text, source):
    assert latex(text) == source
