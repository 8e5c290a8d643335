"""The figures that the case study states are those that its files give."""

import json
import re
import shlex
from itertools import combinations_with_replacement

import pytest

import fireopt
from support import ROOT


@pytest.mark.slow
def test_the_case_study_states_its_true_results(cli, caplog, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town").mkdir()
    page = (ROOT / "docs" / "case-study.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"^```\w+ (\S+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        (tmp_path / name).write_text(text, encoding="utf-8")
    transcripts = re.findall(r"^\$ fireopt (.*)\n((?:[^$`].*\n)*)", page, re.MULTILINE)
    assert sum(bool(shown) for _, shown in transcripts) == 4
    for command, shown in transcripts:
        # The reports are left to the test that runs every page.
        run = cli(*shlex.split(command.partition(" --report")[0]))
        assert run.status == 0
        assert set(shown.splitlines()) <= {*(run.err + run.out).splitlines(), *caplog.messages}

    with pytest.warns(fireopt.InputWarning, match="not read"):
        town = fireopt.load("town")
    names = [station.name for station in town.stations]
    verdicts = {
        sites: fireopt.check(town, {site: {"engine": sites.count(site)} for site in sites})
        for size in (1, 2, 3)
        for sites in combinations_with_replacement(names, size)
    }
    cost, sites = min((verdict.objective, sites) for sites, verdict in verdicts.items() if verdict.feasible)
    assert "stations {}, {} and {}, cost {:,.0f} EUR".format(*sites, cost) in page

    change = fireopt.contrast(town, "today.csv", "tight", within=[4], warm_start="none")
    assert change.after.result.objective == pytest.approx(cost)
    assert (
        "{after:.0%} of the calls\nwithin 4 minutes, against {before:.0%}".format(**change.reached[0]) in page
    )
    [later] = [row["incident"] for row in change.moves["incidents"] if row["response_time change"] > 0]
    assert f"waits longer: cell {later}" in page

    storm = fireopt.simulate(town, "today.csv", "best.xlsx", calls="storm.csv", within=4)
    assert [8 * side.figures["last_within_4"] for side in (storm.before, storm.after)] == [1, 5]
    assert "reaches five of them within 4 minutes, and\ntoday's reaches one" in page

    careful = fireopt.load_result("careful.json").solution.vehicles
    assert "also uses stations {}, {} and {},".format(*careful) in page
    assessed = json.loads(cli(*shlex.split(transcripts[-1][0].partition(" --report")[0]), "--json").out)
    today, new = assessed["first"], assessed["second"]
    for figure in ("mean", "cvar"):
        assert f"| {round(today[figure], -3):,.0f} | {round(new[figure], -3):,.0f} |" in page
    assert new["cvar"] < today["mean"] / 2 and today["mean"] < change.before.result.objective
