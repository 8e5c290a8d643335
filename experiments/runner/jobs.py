"""Checks run specifications, and gives each its key and what a worker needs to do it."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from fireopt.core.digest import digest_of
from fireopt.core.errors import InfeasibleError, InputError, shown
from fireopt.core.method import AnyMethod, DefaultMethod, name_of
from fireopt.core.records import Instance, Plan
from fireopt.experiments.runner.pickling import pack
from fireopt.experiments.runner.specs import (
    Generated,
    MethodOrTask,
    Recipe,
    RunSpec,
    Task,
    instance_name,
    instance_of,
    method_name,
)
from fireopt.experiments.runner.worker import as_json_data, installed_versions
from fireopt.instances.scenarios.instance import Scenarios, base_of
from fireopt.io.plans import plan_of
from fireopt.problems.registry import is_built_in, is_registered, problem_named
from fireopt.solvers.backends.by_name import backend_named
from fireopt.solving.choice import method_of
from fireopt.solving.solve import checked_run
from fireopt.solving.start import is_code


@dataclass(frozen=True)
class Job:
    """A run that is ready for a worker.

    `header` opens the run's record. `call` holds three pickles: the instance, the method with its settings, and
    the seed. Jobs share the first two where they can.
    """

    header: dict[str, Any]
    call: tuple[bytes, ...]
    time_limit: float | None
    threads: int
    fresh: bool

    @property
    def key(self) -> str:
        return str(self.header["key"])


class _Loaded(NamedTuple):
    instance: Instance
    digest: str
    packed: bytes


def prepare(specs: Iterable[RunSpec]) -> list[Job]:
    """One job for each specification. A mistake in any of them is raised before anything runs."""
    preparation = _Preparation()
    # The list keeps every object alive, and so its `id` unique.
    return [preparation.job(spec) for spec in list(specs)]


class _Preparation:
    """Loads each instance, and pickles each method, only once."""

    def __init__(self) -> None:
        self._instances: dict[Any, _Loaded] = {}
        self._packed: dict[str, bytes] = {}
        self._namesakes: dict[str, list[str]] = {}
        self._versions = cache(installed_versions)

    def job(self, spec: RunSpec) -> Job:
        recipe, method = spec.instance, spec.method
        identity = recipe if isinstance(recipe, Generated | str | os.PathLike) else id(recipe)
        if identity not in self._instances:
            self._instances[identity] = _load(recipe)
        instance, digest, packed_instance = self._instances[identity]
        if isinstance(method, DefaultMethod):
            method = problem_named(instance.problem).method(method).name
        settings = spec.all_settings()
        is_task = isinstance(method, Task)
        solver = None if is_task else spec.solver
        # One of our tasks names its solver among its settings.
        used_solver = (
            settings.get("solver") if isinstance(method, Task) and _is_ours(method.target) else solver
        )
        if not isinstance(method, Task):
            settings = _checked(instance, method, spec.solver, settings)
        header: dict[str, Any] = {
            "problem": instance.problem,
            "instance": instance_name(recipe, digest),
            "instance_digest": digest,
            "generator": dict(recipe.keywords) if isinstance(recipe, Generated) else None,
            "seed": settings.get("seed"),
            "method": method_name(method),
            "solver": solver,
            "settings": settings,
            "labels": dict(spec.labels),
            "users_code": _has_users_code(method, instance, used_solver, settings),
            "versions": self._versions(used_solver),
        }
        fresh = spec.fresh or (isinstance(method, Task) and method.fresh)
        run = [digest, header["versions"], _task_source(method), method, solver, settings, fresh, spec.repeat]
        key = _hash([run, header["labels"] if header["users_code"] else None])
        # Two lambdas or closures have one name, and are told apart by the order in which they were given.
        namesakes = self._namesakes.setdefault(key, [])
        if (objects := _hash(run, by_identity=header["users_code"])) not in namesakes:
            namesakes.append(objects)
        header = {"key": _hash([key, namesakes.index(objects)]), **header}
        seed = {name: value for name, value in settings.items() if name == "seed"}
        others = {name: value for name, value in settings.items() if name != "seed"}
        call = (packed_instance, self._pack(method, type(base_of(instance)), used_solver, others), pack(seed))
        return Job(as_json_data(header), call, spec.time_limit, 1 if is_task else settings["threads"], fresh)

    def _pack(self, method: Any, kind: type[Instance], solver: str | None, settings: dict[str, Any]) -> bytes:
        identity = _hash([method, kind, solver, settings], by_identity=True)
        if identity not in self._packed:
            backend = backend_named(solver) if solver and not _is_ours(backend_named(solver).run) else None
            target = method.target if isinstance(method, Task) else method
            # A user's instance class is sent by value, and the method must refer to that same copy.
            code = [target, kind, *filter(_holds_code, settings.values()), backend and backend.run]
            modules = [target.partition(":")[0]] if isinstance(method, Task) else []
            try:
                self._packed[identity] = pack((backend, target, settings), code, modules)
            except Exception as error:
                name = method_name(method)
                raise InputError(f"method {name!r} cannot be sent to another process: {error}") from None
        return self._packed[identity]


def _load(recipe: Recipe) -> _Loaded:
    instance = instance_of(recipe)
    # A file is read here, once: it may change meanwhile, and a cluster may not see it.
    sent = dict(recipe.keywords) if isinstance(recipe, Generated) else instance
    problem = problem_named(instance.problem)
    targets = [method.target for method in problem.methods]
    modules = [target.partition(":")[0] for target in targets if isinstance(target, str)]
    # A worker finds installed problems by itself, but not one that this process has registered.
    base = base_of(instance)
    registered = problem_named(base.problem) if is_registered(base.problem) else None
    code = [type(base), registered.check, *targets] if registered else []
    if isinstance(instance, Scenarios) and instance.risk == "regret":
        # Found here and sent along, they are the same for every run. Each run reports a failure by itself.
        with suppress(InputError, InfeasibleError):
            _ = instance.optima
    return _Loaded(instance, digest_of(instance), pack((registered, sent), code, modules))


def _checked(instance: Instance, method: AnyMethod, solver: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with a warm start's file replaced by its plan."""
    problem = problem_named(instance.problem)
    method_of(problem, method)
    checked_run(solver, settings["time_limit"], settings["gap"], settings["threads"], settings["seed"])
    start = settings["warm_start"]
    names = ("none", *(other.name for other in problem.methods))
    if start is None or is_code(start) or (isinstance(start, str) and start in names):
        return settings
    return settings | {"warm_start": plan_of(instance, start)}


def _has_users_code(
    method: MethodOrTask, instance: Instance, solver: str | None, settings: dict[str, Any]
) -> bool:
    """Whether anything in a run lies outside fireopt, and so may change while every version stays the same."""
    problem = problem_named(instance.problem)
    base = base_of(instance)
    is_our_class = is_built_in(base.problem) and type(base) is problem_named(base.problem).instance_type
    if not is_our_class or _holds_code(settings):
        return True
    if solver and not _is_ours(backend_named(solver).run):
        return True
    return not (
        _is_ours(method.target) if isinstance(method, Task) else method_of(problem, method) in problem.methods
    )


def _is_ours(code: Any) -> bool:
    code = code.func if isinstance(code, partial) else code
    return (code if isinstance(code, str) else str(getattr(code, "__module__", ""))).startswith("fireopt.")


def _holds_code(value: Any) -> bool:
    """Whether settings hold anything but plain data, which is all that a key can follow."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return any(map(_holds_code, value))
    return not (value is None or isinstance(value, str | Real | Plan) or hasattr(value, "tolist"))


def _task_source(method: Any) -> str | None:
    """The text of one of our tasks' modules, found without importing it."""
    if not isinstance(method, Task):
        return None
    try:
        found = find_spec(method.target.partition(":")[0])
    except (ImportError, ValueError):
        found = None
    if ":" not in method.target or found is None or found.origin is None:
        raise InputError(f"a task names an importable `module:function`, got {shown(method.target)}")
    return Path(found.origin).read_text(encoding="utf-8") if _is_ours(method.target) else None


def _hash(data: Any, by_identity: bool = False) -> str:
    """A hash that knows numbers, texts and plans by value, and other objects by name or else by identity."""

    def described(value: Any) -> Any:
        if value is None or isinstance(value, str | bool | Task | os.PathLike):
            return repr(value)
        if isinstance(value, Real):
            # 60 and 60.0 are the same time limit.
            return str(value).removesuffix(".0")
        if isinstance(value, Mapping):
            return sorted(
                ([str(name), described(item)] for name, item in value.items()), key=lambda pair: pair[0]
            )
        if isinstance(value, list | tuple):
            return [described(item) for item in value]
        if isinstance(value, Plan) or hasattr(value, "tolist"):
            return as_json_data(value)
        if isinstance(value, partial):
            return described([value.func, value.args, value.keywords])
        return id(value) if by_identity else [getattr(value, "__module__", None), name_of(value)]

    return hashlib.sha256(json.dumps(described(data)).encode()).hexdigest()[:24]
