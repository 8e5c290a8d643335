import pytest

import fireopt
from fireopt.experiments.comparing.best_known import matched


@pytest.mark.parametrize(
    "content",
    [
        b"a,1.5\nb.json,-2\nother,3\n",
        b"\xef\xbb\xbf# From the literature\r\nname;value\r\n\r\na;1,5\r\nb;-2\r\nc;\r\n",
        b"best,instance\n1.5,a\n-2,b\n",
        "instance\tjobs\tBest known\na\t40\t1.5\nb\t60\t-2e0\n".encode("utf-16"),
    ],
)
def test_best_known_values_are_read_as_they_are_saved(tmp_path, content):
    (tmp_path / "best.csv").write_bytes(content)
    with pytest.warns(fireopt.InputWarning, match="no best known value is given for 'c'"):
        assert matched(tmp_path / "best.csv", {name: f"{name}.json" for name in "abc"}) == {"a": 1.5, "b": -2}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("name;value\na;1,234", "may mark decimals or thousands"),
        ("name,value\na,1,5", "row 2, column C"),
        ("a,1\na,2", "row 2, .*'a' has another value"),
        ("name,jobs,cost\na,1,2", "the heading"),
    ],
)
def test_a_doubtful_file_of_best_known_values_is_refused(tmp_path, content, words):
    (tmp_path / "best.csv").write_text(content)
    with pytest.raises(fireopt.InputError, match=f"best.csv.*{words}"):
        matched(tmp_path / "best.csv", {"a": "a"})
