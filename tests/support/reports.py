"""What the tests of pictures and reports share."""

import json
from functools import cache
from html.parser import HTMLParser

import fireopt
from fireopt.core.digest import digest_of
from fireopt.instances.engines import EnginesPlan
from support import case

CASES = ["engines-two-depots", "rescue", "location", "helicopters", "shortage"]
# Each would be misread somewhere: as mathematics, a hidden legend entry, markup, or a terminal's command.
AWKWARD_NAMES = ["$\\no{$", "_a", "</svg><b>", "\x1b[2J", "消防站", "آتش", "{{7*7}}&lt;"]


def result_of(instance, plan, **fields):
    verdict = fireopt.check(instance, plan)
    claims = {"method": "own", "status": "feasible", "seconds": 1.0, "reason": "it ended"}
    return fireopt.Result(
        problem=instance.problem,
        instance_digest=digest_of(instance),
        solution=plan,
        objective=verdict.objective,
        terms=verdict.terms,
        **claims | fields,
    )


@cache
def solved(name):
    """A small case and a plan for it."""
    instance, answer = case(name)
    if instance.problem == "engines":
        return instance, fireopt.solve(instance, "tight").solution
    return instance, answer.get("solution") or fireopt.solve(instance, "tight").solution.to_dict()


def renamed(instance, plan, name):
    """The instance and plan with `name` put before the name of every item."""
    data = instance.to_dict()
    items = [
        item for value in data.values() if isinstance(value, list) for item in value if isinstance(item, dict)
    ]
    text = json.dumps([data, None if isinstance(plan, EnginesPlan) else plan])
    for old in {item["name"] for item in items}:
        text = text.replace(json.dumps(old), json.dumps(name + old))
    data, new_plan = json.loads(text)
    return fireopt.load(data), new_plan or plan


def texts(figure):
    """Every tick label, text and legend entry."""
    return [
        text.get_text()
        for ax in figure.axes
        for text in (
            *ax.get_xticklabels(),
            *ax.get_yticklabels(),
            *ax.texts,
            *(ax.get_legend().get_texts() if ax.get_legend() else ()),
        )
    ]


def boxes(collection):
    """Each rectangle's left, right, bottom and top."""
    extents = (path.get_extents() for path in collection.get_paths())
    return [(box.x0, box.x1, box.y0, box.y1) for box in extents]


class Page(HTMLParser):
    """A page's tags, its attributes, and its text inside and outside the pictures."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.prose, self.drawn, self._in_svg = [], [], "", "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._in_svg |= tag == "svg"

    def handle_endtag(self, tag):
        self._in_svg &= tag != "svg"

    def handle_data(self, data):
        if self._in_svg:
            self.drawn += data
        else:
            self.prose += data
