"""Any Pyomo model to HiGHS, SCIP or another solver, with a checker behind it.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that a method which needs only an
LP does not wait for Pyomo.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
