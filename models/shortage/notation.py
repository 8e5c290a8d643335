"""The shortage formulations as mathematics."""

from fireopt.instances.fields import names_of
from fireopt.instances.shortage import ShortageInstance
from fireopt.models.notation import Labels, Notation


def _labels(instance: ShortageInstance) -> dict[str, Labels]:
    return {"j": names_of(instance.stations), "k": names_of(instance.events)}


_X = ("j", r"x_j \in \mathbb{Z}_+ \quad \text{units at station } j")
_EACH = r"\quad \forall j,\ k \in Q_j"

PAPER = Notation(
    {
        "x": _X,
        "y": ("j k", r"y_{jk} \in \mathbb{Z}_+ \quad \text{units that } j \text{ lacks for event } k"),
        "h": ("j k", r"h_{jk} \in \mathbb{Z}_+ \quad \text{the same, after its neighbours' help}"),
        "d": ("j k", r"d_{jk} \in \{0, 1\} \quad j \text{ cannot serve } k \text{ alone}"),
        "eq7_penalty": (
            "",
            r"\min \sum_j \beta_j \sum_{k \in Q_j} w_k v_{kj} (d_{jk} + y_{jk} + h_{jk}) \qquad (7)",
        ),
        "eq8_stock": ("", r"\sum_j x_j \le T \qquad (8)"),
        "eq9_own_shortfall": ("j k", rf"y_{{jk}} \ge f_k - x_j {_EACH} \qquad (9)"),
        "eq10_pooled_shortfall": (
            "j k",
            rf"h_{{jk}} \ge f_k - x_j - \sum_{{i \in N(j)}} x_i {_EACH} \qquad (10)",
        ),
        "eq11_uncovered_only_if_short": ("j k", rf"d_{{jk}} \le y_{{jk}} {_EACH} \qquad (11)"),
        "eq12_uncovered_if_short": ("j k", rf"M_f d_{{jk}} \ge y_{{jk}} {_EACH} \qquad (12)"),
    },
    _labels,
)

TIGHT = Notation(
    {
        "x": _X,
        "d": ("j f", r"d_{jf} \in \{0, 1\} \quad j \text{ has fewer units than the need } f"),
        "y": (
            "j a b",
            r"0 \le y_{jab} \le b - a \quad \text{what } j \text{ lacks of the gap from } a \text{ to } b",
        ),
        "h": (
            "j a b",
            r"0 \le h_{jab} \le b - a \quad \text{what its pool lacks of the piece from } a \text{ to } b",
        ),
        "station_penalty": ("j", r"\text{station } j \text{'s part of the objective}"),
        "penalty": (
            "",
            r"\min C + \sum_{j,f} (2 s_j(f - 1) - s_j(f)) d_{jf} + \sum_{j,a,b} s_j(a) y_{jab}"
            r" + \sum_{j,a,b} s_j(a) h_{jab}",
        ),
        "stock": ("", r"\sum_j x_j \le T"),
        "own_units": ("j", r"x_j + \sum_f d_{jf} + \sum_{a,b} y_{jab} \ge B_j \quad \forall j"),
        "pooled_units": ("j", r"x_j + \sum_{i \in N(j)} x_i + \sum_{a,b} h_{jab} \ge B_j \quad \forall j"),
        "missed_need_misses_the_next": (
            "j f",
            r"d_{jf} \le d_{j,f+1} \quad \text{where } f + 1 \text{ is a need}",
        ),
        "missed_need_lacks_the_gap_above": (
            "j a b",
            r"y_{jab} \ge (b - a) d_{ja} \quad \text{where } a \text{ is a need}",
        ),
        "lack_in_a_gap_misses_the_need_above": (
            "j a b",
            r"y_{jab} \le (b - a) d_{j,b+1} \quad \text{where } b + 1 \text{ is a need}",
        ),
    },
    _labels,
)
