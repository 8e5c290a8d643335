"""fireopt: exact and heuristic optimisation of fire and disaster response.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that `fireopt --help` starts at once.
"""

from typing import Any

import lazy_loader

_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("fireopt")
    return _public_name(name)
