"""What the solver layer tells the formulations, which know no solver."""

from weakref import WeakSet

# The models whose last solve found no solution. Their fixed variables keep their values, and so cannot show it.
WITHOUT_SOLUTION: WeakSet[object] = WeakSet()
