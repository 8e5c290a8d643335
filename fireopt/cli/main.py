"""The entry point: gathers the commands, and turns errors into exit statuses."""

import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Annotated, Any

import typer

import fireopt
from fireopt.cli import commands
from fireopt.cli.arguments import Exit
from fireopt.cli.user_code import in_users_file
from fireopt.core.errors import InfeasibleError, InputError, InputWarning
from fireopt.core.text import printable

_LISTED_FIRST = ("solve", "compare", "check", "generate")


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"fireopt {fireopt.__version__}")
        raise typer.Exit


def _application() -> typer.Typer:
    application = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )

    @application.callback()
    def _(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        """Optimise fire and disaster response, with exact and heuristic methods on open solvers."""

    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys([*_LISTED_FIRST, *found]):
        module = import_module(f"{commands.__name__}.{name}")
        application.command(name, **getattr(module, "SETTINGS", {}))(module.command)
    return application


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        with _plain_warnings():
            _application()(list(arguments), prog_name="fireopt")
    except SystemExit as ending:
        return int(ending.code or 0)
    except InfeasibleError as error:
        _tell(f"infeasible: {error}")
        return Exit.INFEASIBLE
    except Exception as error:
        cause = _cause_of(error)
        if cause is None:
            raise
    else:
        return 0
    # By now the traceback has been freed, and with it whatever filled the memory.
    _tell(f"error: {cause}")
    return Exit.BAD_INPUT


def _cause_of(error: Exception) -> str | None:
    """The message for an error of the user's data, code or machine. A bug of ours has none."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the memory ran out; allow the process more, or try a smaller instance or another method"
    if described := in_users_file(error):
        return described
    if isinstance(error, OSError):
        return f"{error.filename or 'cannot write the output'}: {error.strerror or error}"
    return None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """A warning about the user's data is shown once, and without the line of code that issued it."""
    show_others = warnings.showwarning
    seen: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *place: Any, **keywords: Any) -> None:
        if not issubclass(category, InputWarning):
            show_others(message, category, *place, **keywords)
        elif str(message) not in seen:
            seen.add(str(message))
            _tell(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield


def _tell(message: str) -> None:
    # If standard error cannot be written either, the exit status is all that is left.
    with suppress(OSError):
        print(printable(message), file=sys.stderr)


def main() -> None:
    """The `fireopt` command. All that it prints is UTF-8."""
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = run(sys.argv[1:])
    for stream in streams:
        try:
            stream.flush()
        except OSError:
            # Python would try again as it exits, and then change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    from fireopt.solvers.backends.solver_thread import any_still_running

    if any_still_running():
        os._exit(status)
    sys.exit(status)
