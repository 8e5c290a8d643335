"""The rescue formulations as mathematics."""

from fireopt.instances.fields import names_of
from fireopt.instances.rescue import RescueInstance
from fireopt.models.notation import Labels, Notation
from fireopt.models.rescue.paper_size import all_capabilities


def _paper_labels(instance: RescueInstance) -> dict[str, Labels]:
    places = ["start", *names_of(instance.incidents), "end"]
    return {**dict.fromkeys("hij", places), "k": names_of(instance.units), "l": all_capabilities(instance)}


def _tight_labels(instance: RescueInstance) -> dict[str, Labels]:
    places = {-1: "start", **dict(enumerate(names_of(instance.incidents)))}
    return {"i": places, "j": places, "k": names_of(instance.units)}


PAPER = Notation(
    {
        "X": (
            "i j k",
            r"X^k_{ij} \in \{0, 1\} \quad \text{unit } k \text{ processes } i \text{ just before } j",
        ),
        "Y": ("i j k", r"Y^k_{ij} \in \{0, 1\} \quad \text{the same, at any time before}"),
        "XY": ("h i j k", r"0 \le XY^k_{hij} \le 1 \quad \text{the product } X^k_{hi} Y^k_{ij}"),
        "eqO_weighted_completion": (
            "",
            r"\min \sum_{i,j,k} w_j \Big((p^k_j + s^k_{ij}) X^k_{ij}"
            r" + \big(p^k_i + \sum_h s^k_{hi} X^k_{hi}\big) Y^k_{ij}\Big) \qquad (O)",
        ),
        "eqC1c_once_and_if_capable": (
            "i k",
            r"\sum_j X^k_{ij} \le \min\big(\sum_l cap_{kl}\, req_{il}, 1\big) \quad \forall i, k \qquad (C1c)",
        ),
        "eqC2c_requirement_covered": (
            "i l",
            r"\sum_{j,k} cap_{kl} X^k_{ij} \ge req_{il} \quad \forall i, l \qquad (C2c)",
        ),
        "eqC2_one_successor": ("i", r"\sum_{j,k} X^k_{ij} = 1 \quad \forall i \qquad (C2)"),
        "eqC3_leave_the_depot": ("k", r"\sum_j X^k_{0j} = 1 \quad \forall k \qquad (C3)"),
        "eqC5_flow": ("i k", r"\sum_h X^k_{hi} = \sum_j X^k_{ij} \quad \forall i, k \qquad (C5)"),
        "eqC7_transitive": (
            "i h j k",
            r"Y^k_{ih} + Y^k_{hj} \le Y^k_{ij} + 1 \quad \forall i, h, j, k \qquad (C7)",
        ),
        "eqC8_immediately_before_is_before": (
            "i j k",
            r"X^k_{ij} \le Y^k_{ij} \quad \forall i, j, k \qquad (C8)",
        ),
        "eqC11_capable": ("i k", r"\sum_j X^k_{ij} \le cap^k_i \quad \forall i, k \qquad (C11)"),
        "eqC12_no_cycles": ("", r"\sum_{i,k} Y^k_{ii} = 0 \qquad (C12)"),
        "eqC13_before_only_if_both_served": (
            "i j k",
            r"\sum_h X^k_{ih} + \sum_h X^k_{hj} \ge 2 Y^k_{ij} \quad \forall i, j, k \qquad (C13)",
        ),
        "product": ("h i j k", r"XY^k_{hij} \ge X^k_{hi} + Y^k_{ij} - 1 \quad \forall h, i, j, k"),
    },
    _paper_labels,
)

_NEED_MET = (
    "j n",
    r"\sum_{k \text{ has } j\text{'s need } n} v^k_j \ge 1 \quad \forall j, n"
    r" \quad (= 1 \text{ in a RUASP}) \qquad (T4)",
)

TIGHT = Notation(
    {
        "x": (
            "k i j r",
            r"x^k_{ijr} \in \{0, 1\} \quad k \text{ goes from } i \text{ to } j \text{ with severity } r"
            r" \text{ still to serve}",
        ),
        "visit": ("k j", r"v^k_j \in \{0, 1\} \quad \text{unit } k \text{ visits } j"),
        "weighted_completion": ("", r"\min \sum_{k,i,j,r} r\,(s^k_{ij} + p^k_j)\, x^k_{ijr}"),
        "one_route": ("k", r"\sum_{j,r} x^k_{\text{start},jr} \le 1 \quad \forall k \qquad (T1)"),
        "go_on_while_severity_is_left": (
            "k j r",
            r"\sum_i x^k_{ijr} = \sum_l x^k_{jl,r-w_j} \quad \forall k, j,\ r > w_j \qquad (T2)",
        ),
        "at_most_one_visit": ("k j", r"v^k_j = \sum_{i,r} x^k_{ijr} \quad \forall k, j \qquad (T3)"),
        "need_met": _NEED_MET,
    },
    _tight_labels,
)


def _time_flow_labels(instance: RescueInstance) -> dict[str, Labels]:
    incidents = dict(enumerate(names_of(instance.incidents)))
    ends = {-1: "end", **incidents}
    return {"i": {-1: "start", **incidents}, "j": ends, "l": ends, "k": names_of(instance.units)}


TIME_FLOW = Notation(
    {
        "x": ("k i j", r"x^k_{ij} \in \{0, 1\} \quad k \text{ goes from } i \text{ to } j"),
        "visit": ("k j", r"v^k_j \in \{0, 1\} \quad \text{unit } k \text{ visits } j"),
        "leaves": (
            "k i j",
            r"t^k_{ij} \ge 0 \quad \text{when } k \text{ leaves } i \text{, if it goes on to } j",
        ),
        "lateness": ("k j", r"L^k_j \ge 0 \quad \text{by how much the visit misses the due date}"),
        "place": ("k j", r"0 \le u^k_j \le n^k - 1 \quad \text{the visit's place in the route}"),
        "weighted_lateness": ("", r"\min \sum_{k,j} w_j L^k_j"),
        "one_route": ("k", r"\sum_j x^k_{\text{start},j} \le 1 \quad \forall k \qquad (W1)"),
        "arrive": ("k j", r"v^k_j = \sum_i x^k_{ij} \quad \forall k, j \qquad (W2)"),
        "go_on": ("k j", r"v^k_j = \sum_l x^k_{jl} \quad \forall k, j \qquad (W2)"),
        "after_arrival": (
            "k j",
            r"\sum_l t^k_{jl} \ge \sum_i \big(t^k_{ij} + (s^k_{ij} + p^k_j)\, x^k_{ij}\big)"
            r" \quad \forall k, j \qquad (W3)",
        ),
        "after_release": (
            "k j l",
            r"t^k_{jl} \ge (r_j + p^k_j)\, x^k_{jl} \quad \forall k, j, l \qquad (W4)",
        ),
        "by_deadline": ("k j l", r"t^k_{jl} \le \min(D_j, H^k)\, x^k_{jl} \quad \forall k, j, l \qquad (W5)"),
        "late": ("k j", r"L^k_j \ge \sum_l t^k_{jl} - d_j v^k_j \quad \forall k, j \qquad (W6)"),
        "in_order": ("k i j", r"u^k_j \ge u^k_i + 1 - n^k (1 - x^k_{ij}) \quad \forall k, i, j \qquad (W7)"),
        "need_met": _NEED_MET,
    },
    _time_flow_labels,
)


def of_tight(instance: RescueInstance) -> Notation:
    return TIME_FLOW if instance.has_windows else TIGHT
