"""What every table of a case file has in common, and the kinds of value that recur in them."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationInfo, model_validator

from hjframe import registry
from hjframe.expressions import read, to_numpy
from hjframe_geometry.errors import HJError, choices

_Table = TypeVar("_Table", bound="Table")


class Table(BaseModel):
    """Refuses an unknown key, and never converts a value to another type. Validators raise `ValueError`."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, extra="forbid")
    KINDS: ClassVar[frozenset[str]] = frozenset()
    """Keys of which just one must be given. Those of a subclass are added to them."""

    @classmethod
    def kinds(cls) -> list[str]:
        return [key for key in cls.model_fields if any(key in vars(each).get("KINDS", ()) for each in cls.__mro__)]

    @model_validator(mode="after")
    def _require_one_kind(self) -> Self:
        if kinds := self.kinds():
            self.one_of(*kinds)
        return self

    @model_validator(mode="before")
    @classmethod
    def _suggest_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config["extra"] == "forbid":
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"There is no key {key!r}. {choices(key, cls.model_fields)}")
        return given

    def one_of(self, *keys: str) -> str:
        """The one among `keys` that is given."""
        given = [key for key in keys if key in self.model_fields_set]
        if len(given) != 1:
            found = f", not {' and '.join(given)} together" if given else ""
            raise ValueError(f"Give one of {', '.join(keys)}{found}.")
        return given[0]

    def only_with(self, owner: str, *keys: str) -> None:
        """Refuse `keys` where they would be ignored."""
        for key in keys:
            if key in self.model_fields_set and owner not in self.model_fields_set:
                raise ValueError(f"The key {key} has a meaning only beside {owner}.")


def with_plugins(table: type[_Table]) -> type[_Table]:
    """With the keys of each plugin's table whose first base it is, or derives from. Later names override earlier."""
    tables: list[Any] = [offer.factory for offer in reversed(registry.offers("table"))]
    return _joined(table, *(each for each in tables if issubclass(table, each.__bases__[0])))


@functools.cache
def _joined(table: type, *extensions: type) -> Any:
    return type(table.__name__, (*extensions, table), {"__module__": table.__module__}) if extensions else table


def extensible(table: type[Table]) -> PlainValidator:
    """Read a value as this table `with_plugins`."""
    return PlainValidator(lambda given, info: with_plugins(table).model_validate(given, context=info.context))


def shorthand(key: str, applies: Callable[[Any], bool] = lambda given: not isinstance(given, dict)) -> Any:
    """Read a bare value as the table ``{key = value}``."""
    return BeforeValidator(lambda given: {key: given} if applies(given) else given)


def either(*words: str) -> Any:
    """True or false, or one of these words."""

    def check(given: Any) -> Any:
        if not (isinstance(given, bool) or given in words):
            raise ValueError(f"Expected true, false or {' or '.join(map(repr, words))}, not {given!r:.60}.")
        return given

    return PlainValidator(check)


def _constant(given: Any) -> Any:
    try:
        return float(to_numpy(read(given, {}, "the number"), [])()) if isinstance(given, str) else given
    except HJError as error:
        raise ValueError(str(error)) from None


def _formula(given: Any) -> str | float:
    if isinstance(given, str) or (type(given) in (int, float) and math.isfinite(given)):
        return given
    raise ValueError(f"Expected a finite number or an expression in quotes, not {given!r:.60}.")


def beside_case(given: Any, info: ValidationInfo) -> Path:
    if not isinstance(given, str) or not given or "\0" in given:
        raise ValueError(f"Expected a path in quotes, not {given!r:.60}.")
    assert info.context is not None
    return info.context["folder"] / Path(given.replace("\\", "/")).expanduser()


Number = Annotated[float, BeforeValidator(_constant)]
"""A number, or a constant expression such as "2*pi"."""
Formula = Annotated[str | float, PlainValidator(_formula)]
Count = Annotated[int, Field(ge=1)]
Interval = Annotated[list[Number], Field(min_length=2, max_length=2)]
File = Annotated[Path, PlainValidator(beside_case)]
"""Relative to the case file, with either kind of slash."""
