import json
import math

import pytest

import fireopt
from fireopt.storage.files import replacing
from support import case_data

TEXT = json.dumps(case_data("engines-two-depots"), indent=1)


def changed(*path, to):
    data = inner = case_data("engines-two-depots")
    for step in path[:-1]:
        inner = inner[step]
    if to is ...:
        del inner[path[-1]]
    else:
        inner[path[-1]] = to
    return json.dumps(data)


BAD_FILES = {
    "travel_time: depot 'D2': needs 3 entries, one per fire, but has 2": changed("travel_time", 1, to=[1, 2]),
    "travel_time: needs 2 entries, one per depot, but has 1": changed("travel_time", to=[[1, 2, 3]]),
    "travel_time: must be [depot][fire]": changed("travel_time", to=[1, 2, 3]),
    "travel_time: depot 'D1', fire 'F3': must be a number, but is missing or nan": changed(
        "travel_time", 0, 2, to=math.nan
    ),
    "travel_time: depot 'D2', fire 'F1': must be from 0 to 1e+12, got -1": changed(
        "travel_time", 1, 0, to=-1
    ),
    "travel_time: depot 'D2', fire 'F2': must be a number, got '1'": changed("travel_time", 1, 1, to="1"),
    "travel_time: depot 'D2', fire 'F2': must be a number, got True": changed("travel_time", 1, 1, to=True),
    "travel_time: holds a number above": changed("travel_time", 1, 1, to=10**400),
    "fires[1] 'F2', spread_speed: must be a finite number": changed("fires", 1, "spread_speed", to=math.nan),
    "depots[0] 'D1', engines: must be a whole number, got 2.5": changed("depots", 0, "engines", to=2.5),
    "depots[0] 'D1', engines: is missing": changed("depots", 0, "engines", to=...),
    "fires: the name 'F1' is used 2 times": changed("fires", 2, "name", to="F1"),
    "fires[0] 'F1': unknown field 'max_engine'; did you mean 'max_engines'?": changed(
        "fires", 0, "max_engine", to=3
    ),
    "unknown field 'spread_facter'; did you mean 'spread_factor'?": changed("spread_facter", to=2),
    "unknown version 2": changed("version", to=2),
    "unknown version True": changed("version", to=True),
    "version: is missing": changed("version", to=...),
    "unknown problem 'engine'; did you mean 'engines'?": changed("problem", to="engine"),
    "fighting_speed: must be greater than 0": changed("fighting_speed", to=0),
    "objective: 'extinguishing' needs one depot": changed("objective", to="extinguishing"),
    "'engines' is given twice in 'D1'": TEXT.replace('"engines": 8', '"engines": 8, "engines": 9'),
    "the file is cut off at line": TEXT[:200],
    "not valid JSON": TEXT.replace(",", ";", 1),
    "the file is nested too deeply": "[" * 100_000,
    "travel_time: must be [depot][fire], got [[[...]]]": changed("travel_time", to="X").replace(
        '"X"', "[" * 300 + "]" * 300
    ),
    "the file is empty": "",
    "expected a JSON object": "[1]",
}


@pytest.mark.parametrize(("message", "text"), BAD_FILES.items(), ids=range(len(BAD_FILES)))
def test_a_bad_file_gives_one_message_with_file_field_and_item(cli, tmp_path, message, text):
    path = tmp_path / "bad.json"
    path.write_text(text)
    run = cli("solve", path)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert run.err.startswith(f"error: {path}: {message}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(tmp_path, encoding):
    (tmp_path / "fire.json").write_bytes(TEXT.replace("F1", "呼中 é").encode(encoding))
    assert fireopt.load(tmp_path / "fire.json").fires[0].name == "呼中 é"


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (tmp_path / "fire.json").write_bytes(TEXT.replace("F1", "é").encode("cp1252"))
    with pytest.raises(fireopt.InputError, match="save the file as UTF-8"):
        fireopt.load(tmp_path / "fire.json")


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(fireopt.InputError, match="No space"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("result.json", "old")]
