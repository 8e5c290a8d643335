"""The engines formulations as mathematics."""

from fireopt.instances.engines import EnginesInstance
from fireopt.instances.fields import names_of
from fireopt.models.notation import Labels, Notation


def _labels(instance: EnginesInstance) -> dict[str, Labels]:
    return {"i": names_of(instance.fires), "k": names_of(instance.depots)}


_Y = ("i k", r"y_{ik} \in \mathbb{Z}_+ \quad \text{engines from depot } k \text{ to fire } i")
_T = ("i", r"t_i \ge 0 \quad \text{the time of fire } i")
_Z = ("i n", r"z_{in} \in \{0, 1\} \quad \text{fire } i \text{ gets exactly } n \text{ engines}")
_ONE_COUNT = ("i", r"\sum_{n = L_i}^{U_i} z_{in} = 1 \quad \forall i")
_TABULATED = r"\quad \text{(linearised: its value at each } n \text{, times } z_{in})"

P0 = Notation(
    {
        "x": ("i j", r"x_{ij} \in \{0, 1\} \quad \text{engine } j \text{ goes to fire } i \qquad (6)"),
        "t": _T,
        "z": _Z,
        "f1_time": ("", r"\min \sum_i t_i \qquad (1)"),
        "eq2_engines": ("", r"\sum_i \sum_j x_{ij} \le \varepsilon \qquad (2)"),
        "eq3_extinguishing_time": (
            "i",
            r"t_i = \frac{v_{si} T_i}{v_f \sum_j x_{ij} - \phi v_{si}} \quad \forall i \qquad (3)"
            + _TABULATED,
        ),
        "eq4_fleet": ("", r"\sum_i L_i \le \sum_i \sum_j x_{ij} \le m \qquad (4)"),
        "eq5_engines_at_fire": ("i", r"L_i \le \sum_j x_{ij} \le U_i \quad \forall i \qquad (5)"),
        "one_count": _ONE_COUNT,
        "count_is_sent": ("i", r"\sum_n n z_{in} = \sum_j x_{ij} \quad \forall i"),
    },
    _labels,
)

P = Notation(
    {
        "y": ("i", r"y_i \in \mathbb{N}^+ \quad \text{engines at fire } i \qquad (12)"),
        "t": _T,
        "z": _Z,
        "f1_time": ("", r"\min \sum_i t_i"),
        "eq9_extinguishing_time": (
            "i",
            r"t_i = \frac{v_{si} T_i}{v_f y_i - \phi v_{si}} \quad \forall i \qquad (9)" + _TABULATED,
        ),
        "eq10_fleet": ("", r"\sum_i y_i \le m \qquad (10)"),
        "eq11_least_engines": ("i", r"y_i \ge L_i \quad \forall i \qquad (11)"),
        "eq13_engines": ("", r"\sum_i y_i \le \varepsilon \qquad (13)"),
        "one_count": _ONE_COUNT,
        "count_is_sent": ("i", r"\sum_n n z_{in} = y_i \quad \forall i"),
    },
    _labels,
)

_P_M = {
    "y": _Y,
    "t": _T,
    "n": ("i", r"n_i \in \{L_i, \dots, U_i\} \quad \text{engines at fire } i"),
    "z": _Z,
    "f1_time": ("", r"\min \sum_i t_i \qquad (19)"),
    "eq21_rescue_time": (
        "i n",
        r"t_i (v_f n_i - \phi v_{si}) = v_f \sum_k T_{ik} y_{ik} \quad \forall i \qquad (21)"
        r"\quad \text{(linearised: } \ge \text{ for each } n \text{, less } M_i (1 - z_{in}))",
    ),
    "eq22_depot_stock": ("k", r"\sum_i y_{ik} \le m_k \quad \forall k \qquad (22)"),
    "eq23_engines_at_fire": ("i", r"\sum_k y_{ik} \ge L_i \quad \forall i \qquad (23)"),
    "eq25_engines": ("", r"\sum_i \sum_k y_{ik} \le \varepsilon \qquad (25)"),
    "one_count": _ONE_COUNT,
    "count_is_sent": (
        "i",
        r"n_i = \sum_k y_{ik} \quad \forall i \quad \text{(linearised: } n_i \text{ is } \sum_n n z_{in})",
    ),
}

_TIGHT = {
    "z": _Z,
    "flow": ("i n k", r"f_{ink} \ge 0 \quad \text{those of the } n \text{ engines from depot } k"),
    "y": _Y,
    "time": ("", r"\min \sum_i \sum_n \sum_k c_{ink} f_{ink}"),
    "one_count": _ONE_COUNT,
    "flows_make_the_count": ("i n", r"\sum_k f_{ink} = n z_{in} \quad \forall i, n"),
    "flow_within_stock": ("i n k", r"f_{ink} \le m_k z_{in} \quad \forall i, n, k : m_k < n"),
    "whole_engines": ("i k", r"y_{ik} = \sum_n f_{ink} \quad \forall i, k"),
    "depot_stock": ("k", r"\sum_i y_{ik} \le m_k \quad \forall k"),
    "engines": ("", r"\sum_i \sum_k y_{ik} \le \varepsilon"),
}

# What is added or replaced where the depots differ in speed.
_MIX_TIME = r"\sum_j \sum_k \frac{v_k T_{ik} g_{ijk}}{\sum_v v n_{ijv} - \phi v_{si}}"
_MIXES = {
    "mix": (
        "i j",
        r"x_{ij} \in \{0, 1\} \quad \text{fire } i \text{ gets mix } j : n_{ijv} \text{ engines of speed } v",
    ),
    "mix_flow": ("i j k", r"g_{ijk} \in \mathbb{Z}_+ \quad \text{those of the mix's engines from depot } k"),
    "one_mix": ("i", r"\sum_j x_{ij} = 1 \quad \forall i"),
    "flows_make_the_mix": ("i j v", r"\sum_{k : v_k = v} g_{ijk} = n_{ijv} x_{ij} \quad \forall i, j, v"),
    "mix_is_sent": ("i k", r"y_{ik} = \sum_j g_{ijk} \quad \forall i, k"),
}
_MIXED_TIGHT = {"time": ("", r"\min \sum_i " + _MIX_TIME)}
_MIXED_P_M = {
    "u": ("i", r"u_i > 0 \quad \text{the net speed at fire } i"),
    "net_speed": ("i", r"u_i = \sum_k v_k y_{ik} - \phi v_{si} \quad \forall i"),
    "eq21_rescue_time": (
        "i",
        r"t_i u_i = \sum_k v_k T_{ik} y_{ik} \quad \forall i \qquad (21) \quad \text{(linearised: } t_i = "
        + _MIX_TIME
        + ")",
    ),
}


def tight(instance: EnginesInstance) -> Notation:
    return Notation(_TIGHT | _MIXES | _MIXED_TIGHT if instance.has_mixed_speeds else _TIGHT, _labels)


def rescue_time(instance: EnginesInstance) -> Notation:
    return Notation(_P_M | _MIXES | _MIXED_P_M if instance.has_mixed_speeds else _P_M, _labels)


def printed(instance: EnginesInstance) -> Notation:
    return rescue_time(instance) if instance.counts_rescue_time else P
