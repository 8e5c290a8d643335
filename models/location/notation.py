"""The location formulations as mathematics."""

from fireopt.instances.fields import names_of
from fireopt.instances.location import LocationInstance
from fireopt.models.notation import Labels, Notation


def _labels(instance: LocationInstance) -> dict[str, Labels]:
    return {"i": names_of(instance.stations), "j": names_of(instance.incidents), "k": instance.vehicle_types}


PAPER = Notation(
    {
        "y": (
            "j t",
            r"y_{jt} \in \{0, 1\} \quad \text{incident } j \text{ has response time } t \qquad (13)",
        ),
        "p": (
            "i k z",
            r"p_{ikz} \in \{0, 1\} \quad \text{station } i \text{ has } z \text{ of type } k \qquad (14)",
        ),
        "x": ("i j k", r"x_{ijk} \in \mathbb{Z}_+ \quad \text{those sent to } j \qquad (15)"),
        "is_open": (
            "i",
            r"a_i \in \{0, 1\} \quad \text{station } i \text{ is open, where it has an opening cost}",
        ),
        "eq1_cost": ("", r"\min \; C + F + D \qquad (1)"),
        "eq2_travel": ("", r"D = \sum_{i,j,k} f_j d_{ijk} x_{ijk} \qquad (2)"),
        "eq3_damage": ("", r"F = \sum_{j,t} f_j w_j \pi_t y_{jt} \qquad (3)"),
        "eq4_installation": ("", r"C = \sum_{i,k,z} c_{ikz} p_{ikz} + \sum_i o_i a_i \qquad (4)"),
        "eq5_send_only_what_is_located": (
            "i j k",
            r"\sum_z z p_{ikz} \ge x_{ijk} \quad \forall i, j, k \qquad (5)",
        ),
        "eq6_station_capacity": ("i", r"\sum_{k,z} z p_{ikz} \le S_i \quad \forall i \qquad (6)"),
        "eq7_needs_are_met": ("j k", r"\sum_i x_{ijk} = r_{jk} \quad \forall j, k \qquad (7)"),
        "eq8_wait_for_the_last_vehicle": (
            "i j k",
            r"\sum_{t \ge t_{ij}} y_{jt} \ge x_{ijk} / \max r \quad \forall i, j, k \qquad (8)",
        ),
        "eq9_one_response_time": ("j", r"\sum_t y_{jt} = 1 \quad \forall j \qquad (9)"),
        "eq10_send_within_capacity": ("i j", r"\sum_k x_{ijk} \le S_i \quad \forall i, j \qquad (10)"),
        "eq11_fleet_covers_each_incident": (
            "j k",
            r"\sum_{i,z} z p_{ikz} \ge r_{jk} \quad \forall j, k \qquad (11)",
        ),
        "eq12_one_count": ("i k", r"\sum_z p_{ikz} = 1 \quad \forall i, k \qquad (12)"),
        "keep_existing": ("i k", r"\sum_z z p_{ikz} \ge e_{ik} \quad \text{where vehicles exist}"),
        "fleet_limit": ("k", r"\sum_{i,z} z p_{ikz} \le U_k \quad \text{where there is a limit}"),
        "open_if_used": ("i k", r"a_i \ge 1 - p_{ik0} \quad \text{where there is an opening cost}"),
    },
    _labels,
)

TIGHT = Notation(
    {
        "has": (
            "i k z",
            r"h_{ikz} \in \{0, 1\} \quad \text{station } i \text{ has at least } z \text{ of type } k",
        ),
        "is_open": (
            "i",
            r"a_i \in \{0, 1\} \quad \text{station } i \text{ is open, where it has an opening cost}",
        ),
        "fleet": ("k", r"n_k \in \mathbb{Z}_+ \quad \text{vehicles of type } k"),
        "short": ("j k q", r"u_{jkq} \ge 0 \quad \text{what incident } j \text{ still lacks after ring } q"),
        "late": ("j s", r"\ell_{js} \in \{0, 1\} \quad \text{incident } j \text{ suffers damage step } s"),
        "sent": ("i j k", r"x_{ijk} \ge 0 \quad \text{vehicles sent, for a need with a conflict}"),
        "installation": ("", r"C = \sum_{i,k,z} (c_{ikz} - c_{ik,z-1}) h_{ikz} + \sum_i o_i a_i"),
        "travel": (
            "",
            r"D = \sum_{j,k} r_{jk} g_{jk0} + \sum_{j,k,q} (g_{jk,q+1} - g_{jkq}) u_{jkq}"
            r" + \sum_{i,j,k} f_j d_{ijk} x_{ijk}",
        ),
        "damage": ("", r"F = \sum_j L_{j0} + \sum_{j,s} (L_{js} - L_{j,s-1}) \ell_{js}"),
        "cost": ("", r"\min \; C + D + F"),
        "count_upwards": ("i k z", r"h_{ikz} \le h_{ik,z-1} \quad \forall i, k, z > 1 \qquad (T1)"),
        "station_capacity": (
            "i",
            r"\sum_{k,z} h_{ikz} \le S_i, \text{ or with an opening cost } S_i a_i \qquad (T2)",
        ),
        "fleet_size": ("k", r"n_k = \sum_{i,z} h_{ikz} \quad \forall k \qquad (T3)"),
        "fleet_within_need_and_limit": ("k", r"\max_j r_{jk} \le n_k \le U_k \quad \forall k \qquad (T4)"),
        "shortfall": (
            "j k q",
            r"u_{jkq} \ge u_{jk,q-1} - \sum_{i \in q} \sum_{z \le r_{jk}} h_{ikz}, \text{ or with a conflict }"
            r" u_{jkq} = u_{jk,q-1} - \sum_{i \in q} x_{ijk} \qquad (T5)",
        ),
        "any_shortfall_means_damage": (
            "j k q",
            r"u_{jk,q-1} \le r_{jk} \ell_{js} \quad \text{where ring } q \text{ begins step } s \qquad (T6)",
        ),
        "send_only_what_is_located": ("i j k", r"x_{ijk} \le \sum_{z \le r_{jk}} h_{ikz} \qquad (T7)"),
        "open_if_used": ("i k", r"h_{ik1} \le a_i \quad \text{where there is an opening cost} \qquad (T8)"),
        "damage_counts_upwards": (
            "j s",
            r"\ell_{js} \le \ell_{j,s-1} \quad \text{with times by type} \qquad (T9)",
        ),
    },
    _labels,
)
