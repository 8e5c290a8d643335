"""Where in a user's own code an error arose."""

import sysconfig
import traceback
from pathlib import Path

# The runner's worker is run by its own path, which may be that of the real folder behind a link.
_OURS = (str(Path(__file__).parents[1]), str(Path(__file__).parents[1].joinpath("experiments").resolve()))
_COMPREHENSIONS = ("<genexpr>", "<listcomp>", "<setcomp>", "<dictcomp>")


def place_of(error: BaseException) -> str:
    """The last function and line of the user's code that an error passed through, as " (in f, line 3)", or ""."""
    libraries = (*_OURS, sysconfig.get_path("stdlib"), "<frozen")
    places = [
        place
        for place in traceback.extract_tb(error.__traceback__)
        if not place.filename.startswith(libraries)
        and not {"site-packages", "dist-packages"} & set(Path(place.filename).parts)
        # A comprehension belongs to the function around it, and compiled code is a library's.
        and place.name not in _COMPREHENSIONS
        and not place.filename.endswith((".pyx", ".pxi"))
    ]
    if not places:
        return place_of(error.__cause__) if error.__cause__ else ""
    return f" (in {places[-1].name}, line {places[-1].lineno})"
