"""What CBC and GLPK share: running a solver's program, and reading a bound from its log."""

import os
import re
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fireopt.core.settings import ModelError
from fireopt.solvers.backends.solver_thread import POLL_SECONDS
from fireopt.solvers.backends.watch import Ending, Watch

NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"


def arguments(options: Mapping[str, Any], prefix: str) -> list[str]:
    """Options as words of a command line. One whose value is None or empty is a flag."""
    words = []
    for name, value in options.items():
        words.append(f"{prefix}{name}")
        if value not in (None, ""):
            words.append(str(value))
    return words


def run_program(command: list[str], folder: Path, watch: Watch) -> str:
    """Run a program until it ends or the call is abandoned, and return its log."""
    path = folder / "log"
    log = ""
    was_signalled = False
    with path.open("w") as written, path.open(errors="replace") as read:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=written, stderr=written)
        try:
            while process.returncode is None and not watch.abandoned:
                if watch.should_stop() and not was_signalled:
                    # CBC answers Ctrl-C by writing its best solution.
                    process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
                    was_signalled = True
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
                lines = read.read()
                log += lines
                if watch.settings.log:
                    sys.stderr.write(lines)
        finally:
            process.kill()
            process.wait()
    if process.returncode and not watch.should_stop():
        raise ModelError(f"{command[0]} failed: {' '.join(log.strip().splitlines()[-3:])}")
    return log


def matching_ending(endings: Mapping[str, Ending], text: str, default: Ending) -> Ending:
    """The ending of the first pattern that the text holds."""
    return next((ending for pattern, ending in endings.items() if re.search(pattern, text)), default)


def last_bound(pattern: str, log: str, digits: int, sign: float = 1.0) -> float | None:
    """The last number that matches, weakened by what its rounding to `digits` significant digits may have added."""
    found = re.findall(pattern, log)
    if not found:
        return None
    bound = float(found[-1])
    return bound - sign * abs(bound) * 10.0 ** (1 - digits)
