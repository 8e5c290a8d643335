"""The solvers that are not installed with fireopt."""

import pytest

from fireopt import solvers


def installed(name):
    """The solver's name. The test is skipped if the solver is missing."""
    try:
        return solvers.backend_named(name).name
    except solvers.ModelError as error:
        pytest.skip(str(error))
