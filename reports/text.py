"""Numbers and users' text, as people should see them."""

import re

# C0 and C1 controls could drive a terminal, and bidirectional overrides could reorder what follows.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text with its control characters spelled out."""
    return _CONTROLS.sub(lambda match: match.group().encode("unicode_escape").decode(), text)


def cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:.7g}" if abs(value) < 1e7 else f"{value:.0f}"
    return printable(str(value))


def percent(gap: float | None) -> str:
    return "–" if gap is None else f"{gap:.2%}" if gap >= 1e-4 or gap <= 1e-6 else f"{gap:.4%}"


def duration(seconds: float | None) -> str:
    return "–" if seconds is None else f"{seconds:.3f} s" if seconds < 10 else f"{seconds:.1f} s"
