"""The base of all validated, immutable data, with errors that name the field and the item."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Generic, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from typing_extensions import TypeVar

from fireopt.core import display
from fireopt.core.durations import counting_in
from fireopt.core.errors import FieldError, InputError, Remark, shown, unknown, warn
from fireopt.core.immutable import freeze_fields
from fireopt.tabular.sources.frames import is_table

FORMAT_VERSION = 1
_MOST_MISTAKES = 10
_warns_of_mistakes = ContextVar("warns_of_mistakes", default=True)


@contextmanager
def without_mistake_warnings() -> Iterator[None]:
    """For copies of data whose mistakes the user has been told of."""
    token = _warns_of_mistakes.set(False)
    try:
        yield
    finally:
        _warns_of_mistakes.reset(token)


class Record(BaseModel):
    """One item of an instance or a plan.

    A field's docstring is its meaning in templates and schemas. It may end in `Unit: litres.`, where the words
    `time` and `money` stand for the instance's own units.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields_only(cls, data: Any) -> Any:
        if isinstance(data, dict) and not data.keys() <= cls.__pydantic_fields__.keys():
            known = [field.alias or name for name, field in cls.__pydantic_fields__.items()]
            for key in data:
                if key not in known:
                    raise ValueError(unknown("field", key, known))
        return data

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            _same(getattr(self, name), getattr(other, name)) for name in self.__pydantic_fields__
        )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with some fields changed. Unlike pydantic's own, it is validated, and keeps nothing derived."""
        return self.model_validate(self._changed(self.model_fields_set, update)) if update else self

    def copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:  # type: ignore[override]
        """The same as `model_copy`."""
        return self.model_copy(update=update)

    def _changed(self, kept: Iterable[str], changes: Mapping[str, Any]) -> dict[str, Any]:
        """The constructor's keywords for a changed copy. A change may use a field's name or its alias."""
        keyword = {name: field.alias or name for name, field in self.__pydantic_fields__.items()}
        data = {keyword[name]: getattr(self, name) for name in kept}
        return data | {keyword.get(name, name): value for name, value in changes.items()}

    def __iter__(self) -> Any:
        """The fields' names and values, as `dict(record)` takes them, and nothing derived."""
        return ((name, getattr(self, name)) for name in self.__pydantic_fields__)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self

    def __getstate__(self) -> dict[Any, Any]:
        """A pickle holds the fields, and nothing derived from them."""
        fields = {name: getattr(self, name) for name in self.__pydantic_fields__}
        return super().__getstate__() | {"__dict__": fields}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        freeze_fields(self)

    def __setattr__(self, name: str, value: Any) -> None:
        # pydantic would let a cached property be assigned, even in a frozen model.
        if isinstance(getattr(type(self), name, None), cached_property):
            raise TypeError(f"{name} follows from the fields, and cannot be changed; use .replace()")
        super().__setattr__(name, value)

    def to_dict(self) -> dict[str, Any]:
        """The data as it is written to a JSON file."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass

    # Under pydantic's own metaclass a type checker derives `__init__` from the fields, and so refuses the lists,
    # dicts and DataFrames that validation accepts.
    class _AnyInput(ModelMetaclass): ...

else:
    _AnyInput = type(BaseModel)


class Document(Record, metaclass=_AnyInput):
    """A whole instance or plan. Bad data raises `InputError`."""

    def __init__(self, /, **data: Any) -> None:
        if not any(map(is_table, data.values())):
            self._fill(data)
            return
        from fireopt.tabular.fields import read_frames
        from fireopt.tabular.options import warn_of_unread

        reading = read_frames(type(self), data)
        warn_of_unread(reading.remarks)
        try:
            self._fill(reading.fields)
        except FieldError as error:
            raise reading.located(error) from None
        self._keep_remarks(reading.remarks)

    def _fill(self, data: dict[str, Any]) -> None:
        try:
            super().__init__(**data)
        except ValidationError as error:
            first = error.errors()[0]
            steps = (*first["loc"], *getattr(first.get("ctx", {}).get("error"), "steps", ()))
            raise FieldError(explain(error, data), steps) from None

    def _keep_remarks(self, remarks: Iterable[Remark]) -> None:
        """They lie beside the fields, as what is derived does, so they are never compared or saved."""
        vars(self)["_remarks"] = (*vars(self).get("_remarks", ()), *remarks)

    def __repr__(self) -> str:
        return display.document_repr(self)

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return display.document_html(self)

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Validate data in the form of the JSON file."""
        if not isinstance(data, Mapping) or not all(isinstance(key, str) for key in data):
            raise InputError(f"expected an object with named fields, got {shown(data)}")
        return cls(**data)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.from_dict(self._changed(self.__pydantic_fields__, changes))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """The same as `replace(**update)`."""
        return self.replace(**update) if update else self


class Plan(Document):
    """A solution in the user's names. It is well-formed, but only the checker knows if it is feasible."""


PlanOfInstance = TypeVar("PlanOfInstance", bound=Plan, covariant=True, default=Any)


class Instance(Document, Generic[PlanOfInstance]):
    """What every problem's data has. Subclasses fix `problem`."""

    problem: str
    version: Annotated[int, Field(strict=True, json_schema_extra={"const": FORMAT_VERSION})] = FORMAT_VERSION
    description: Annotated[str, Field(strict=True)] | None = None
    """Any text, such as where the data comes from."""

    def _fill(self, data: dict[str, Any]) -> None:
        with counting_in(self.minutes_per_unit(data)):
            super()._fill(data)
        for name, value in vars(self).items():
            # A field that takes an array as it comes must not share it with the caller.
            if isinstance(value, np.ndarray) and value.flags.writeable:
                vars(self)[name] = value.copy()
        freeze_fields(self)
        self._warn_of_mistakes()

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. It warns only of mistakes that the changes bring in."""
        with without_mistake_warnings():
            copy = super().replace(**changes)
        copy._warn_of_mistakes(but_those_of=self)
        copy._keep_remarks(remark for remark in vars(self).get("_remarks", ()) if remark.field not in changes)
        return copy

    def _warn_of_mistakes(self, but_those_of: "Instance | None" = None) -> None:
        mistakes = list(self.likely_mistakes()) if _warns_of_mistakes.get() else []
        if mistakes and but_those_of is not None:
            known = set(but_those_of.likely_mistakes())
            mistakes = [mistake for mistake in mistakes if mistake not in known]
        for mistake in mistakes[:_MOST_MISTAKES]:
            warn(mistake)
        if len(mistakes) > _MOST_MISTAKES:
            warn(f"{len(mistakes) - _MOST_MISTAKES:,} more likely mistakes are not shown")

    @property
    def reading_remarks(self) -> tuple[Remark, ...]:
        """How the instance's tables were understood, what in them went unread, and which data has no effect."""
        return (*vars(self).get("_remarks", ()), *self.unused_data())

    def unused_data(self) -> Iterable[Remark]:
        """A remark for each field that is given, and changes no plan or objective."""
        return ()

    def likely_mistakes(self) -> Iterable[str]:
        """What is valid but probably not meant. Each message names the item and the likely cure."""
        return ()

    @classmethod
    def minutes_per_unit(cls, fields: Mapping[str, Any]) -> float | None:
        """How long a time of 1 is, if that is known. `fields` may not have been validated yet."""
        return None

    @property
    def unit_of_time(self) -> str | None:
        """What the instance's times count, as a plural such as "minutes", if that is known."""
        return None

    @property
    def unit_of_money(self) -> str | None:
        """What the instance's costs count, in the user's own words, if that is known."""
        unit: str | None = getattr(self, "money_unit", None)
        return unit

    @field_validator("version", mode="before")
    @classmethod
    def _known_version(cls, version: int) -> int:
        return require_known_version(version)

    def __class_getitem__(cls, plan_type: Any) -> Any:
        """`Instance[MyPlan]` tells a type checker what `solve` returns. It makes no new class."""
        return cls

    @classmethod
    def extending(cls, base: "Instance", **fields: Any) -> Self:
        """An instance of a variant's class, from one of its base problem and the further or changed fields."""
        if not isinstance(base, Instance) or not issubclass(cls, type(base)):
            raise InputError(
                f"{cls.__name__} extends an instance of a class that it derives from, got {shown(base)}"
            )
        arrays = {name for name in base.__pydantic_fields__ if isinstance(getattr(base, name), np.ndarray)}
        # Items go as plain data, since the variant may have its own classes for them.
        data = base.model_dump(by_alias=True, exclude_unset=True, exclude={"problem", *arrays})
        with without_mistake_warnings():
            return cls.from_dict(data | {name: getattr(base, name) for name in arrays} | fields)

    def features_used(self) -> frozenset[str]:
        """The names of the optional features that this data uses. `solve` refuses a method that lacks one."""
        return frozenset()

    def require_feasible(self) -> None:
        """Raise `InfeasibleError` if the data alone shows that no plan exists."""


InstanceType = TypeVar("InstanceType", bound=Instance)
PlanType = TypeVar("PlanType", bound=Plan)


def require_known_version(version: Any) -> int:
    if isinstance(version, bool) or version != FORMAT_VERSION:
        raise InputError(f"unknown version {shown(version)}; this release reads version {FORMAT_VERSION}")
    return FORMAT_VERSION


def explain(error: ValidationError, data: Any) -> str:
    """The first problem that pydantic found, as `fires[2] 'F3', spread_speed: what is wrong`."""
    first = error.errors(include_url=False)[0]
    if first["type"] == "value_error":
        message = str(first["ctx"]["error"])
    elif first["type"] == "missing":
        message = "is missing"
    else:
        wanted = _PLAIN_WORDS.get(first["type"]) or first["msg"].replace("Input should", "must")
        message = f"{wanted.replace('Tuple', 'the list')}, got {shown(first['input'])}"
    place = _place(first["loc"], data)
    return f"{place}: {message}" if place else message


_PLAIN_WORDS = {
    "tuple_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
    "int_type": "must be a whole number",
    "float_type": "must be a number",
    "string_type": "must be text",
    "string_too_short": "must not be empty",
}


def _place(location: tuple[int | str, ...], data: Any) -> str:
    place = ""
    for step in location:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            name = data.get("name") if isinstance(data, dict) else None
            place += f"[{step}]" + (f" {shown(name)}" if isinstance(name, str) else "")
        elif step == location[-1] or not isinstance(data, Mapping) or step in data:
            data = data.get(step) if isinstance(data, Mapping) else None
            place += f", {step}" if place else step
    return place


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return not (isinstance(one, np.ndarray) or isinstance(other, np.ndarray)) and bool(one == other)
