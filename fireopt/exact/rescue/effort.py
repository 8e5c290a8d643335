"""How much work a node spends on pricing, cuts and fixing. Any answer given here leaves the bounds valid."""

from fireopt.exact.rescue.parameters import ExactParameters

# A labelling's limit starts low, and grows by a factor whenever it was too low to find a route.
_FIRST_LABEL_LIMIT = 80_000
_LABEL_GROWTH = 4
_DIVING_LABEL_LIMIT = 8000
# Between rounds of cuts, and near a gap that was too wide before, only an enumeration within so many labels is tried.
_QUICK_ENUMERATION_LIMIT = 65_536
# Generation may end once the bound could rise by no more than this share of the gap that would be left.
_TAIL = 0.05
_DIVING_TAIL = 0.15
# A solution with no more than this share of its value in cycles is cut or branched on without being solved again.
_FEW_CYCLES = 0.05
# Rounds of subset-row cuts go on while each closes this share of the gap.
_WORTHWHILE_ROUND = 0.08
# Each cut weakens dominance, so none is added beyond this number, or once the label limit has grown twice.
_MOST_SUBSET_ROWS = 200
# Fixing is tried again once the gap has fallen to this share of what it was.
_REFIX = 0.8
# Beyond this share of a mean route's cost, a gap leaves too many labels for fixing.
_WIDEST_FIXING_GAP = 0.08
# In units of about a nanosecond: an iteration's fixed cost, a unit of a labelling's work, and an entry of the master.
_WORK_PER_ITERATION = 1e6
_WORK_PER_PRICING_UNIT = 2
_WORK_PER_MASTER_ENTRY = 35


class Effort:
    """The limits of one node, or the lower ones of a dive.

    Attributes:
        label_limit: The present limit of one labelling.
        fixed_at_gap: The gap at which arcs were last fixed, here or above this node.
    """

    def __init__(self, parameters: ExactParameters, fixed_at_gap: float, *, is_dive: bool) -> None:
        self._parameters = parameters
        self._most_labels = _DIVING_LABEL_LIMIT if is_dive else parameters.label_limit
        self._tail = _DIVING_TAIL if is_dive else _TAIL
        self.label_limit = min(_FIRST_LABEL_LIMIT, self._most_labels)
        self.fixed_at_gap = fixed_at_gap

    @property
    def can_raise_label_limit(self) -> bool:
        return self.label_limit < self._most_labels

    def raise_label_limit(self) -> None:
        self.label_limit = min(_LABEL_GROWTH * self.label_limit, self._most_labels)

    def tails_off(self, bound: float, master_cost: float, cutoff: float) -> bool:
        """Whether more columns could raise the bound, which cannot pass the master's cost, by too little to matter."""
        return master_cost - bound <= self._tail * (cutoff - master_cost)

    def few_cycles(self, share: float) -> bool:
        return share <= _FEW_CYCLES

    def cuts_paid(self, cost_before: float, master_cost: float, cutoff: float) -> bool:
        """Whether the last round of subset-row cuts gained enough for another."""
        return master_cost - cost_before >= _WORTHWHILE_ROUND * (cutoff - master_cost)

    def allows_subset_rows(self, binding_cuts: int) -> bool:
        pricing_is_easy = self.label_limit <= _LABEL_GROWTH * _FIRST_LABEL_LIMIT
        return self._parameters.subset_row_cuts and pricing_is_easy and binding_cuts < _MOST_SUBSET_ROWS

    def fixing_is_due(self, gap: float, cutoff: float, units: float) -> bool:
        return gap < min(_REFIX * self.fixed_at_gap, _WIDEST_FIXING_GAP * cutoff / units)

    def enumeration_limit(self, gap: float, too_wide: float, *, thorough: bool) -> int:
        """The most labels of an enumeration, or 0 if there is to be none. One has failed at the gap `too_wide`."""
        if not self._parameters.enumeration:
            return 0
        limit = self._parameters.label_limit
        may_succeed = gap < _REFIX * too_wide
        return limit if thorough and may_succeed else min(_QUICK_ENUMERATION_LIMIT, limit)


def iteration_work(pricing_work: int, rows: int, columns: int) -> float:
    """The work of one iteration of column generation, by which the heuristics' turns are timed."""
    return (
        _WORK_PER_ITERATION + _WORK_PER_PRICING_UNIT * pricing_work + _WORK_PER_MASTER_ENTRY * rows * columns
    )
