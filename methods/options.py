"""The one way to declare a method's options and to check them, from Python or a project file.

Options are a frozen dataclass under `Options`. Each field has its default, and a check in its
annotation, which pydantic runs:

    discount: Annotated[float, between(0.5, 1)] = 0.9
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, Self

from pydantic import PlainValidator, TypeAdapter, ValidationError

from ..core.errors import InputError, suggestion, unquoting
from .arguments import is_number, plain


@dataclass(frozen=True)
class Options:
    @classmethod
    @cache
    def names(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))

    @classmethod
    def read(
        cls, given: Mapping[str, Any], method: str, hint: Callable[[str], str] = lambda name: ""
    ) -> Self:
        """The checked options of a method. None stands for the default.

        All problems are raised together. `hint` can say more about a name that is not known.
        """
        problems = [
            f"The method {method} takes no option {name!r}."
            + (hint(name) or suggestion(str(name), cls.names()) or " It has none.")
            for name in given
            if name not in cls.names()
        ]
        values = {name: plain(value) for name, value in given.items() if value is not None}
        try:
            options: Self = cls._adapter().validate_python(values).completed(values)
        except ValidationError as error:
            for detail in error.errors():
                name, remedy = str(detail["loc"][0]), detail["ctx"]["error"]
                problems.append(f"For {method}, the option {name} is {given[name]!r}. {remedy}")
        if problems := problems or options.conflicts():
            raise InputError(*problems)
        return options

    def completed(self, given: Mapping[str, Any]) -> Self:
        """With the defaults that follow from the options that were given."""
        return self

    def conflicts(self) -> list[str]:
        """A message for each combination of values that cannot be used."""
        return []

    @classmethod
    @cache
    def _adapter(cls) -> TypeAdapter[Any]:
        return TypeAdapter(cls)


def must_be(expected: str, accepts: Callable[[Any], bool]) -> PlainValidator:
    """A check that leaves the value as it is. `expected` completes "It must be ..."."""

    def check(value: Any) -> Any:
        if not accepts(value):
            raise InputError(f"It must be {expected}.{unquoting(value)}")
        return value

    return PlainValidator(check)


def one_of(*choices: str | int) -> PlainValidator:
    names = [repr(choice) for choice in choices]
    return must_be(
        f"{', '.join(names[:-1])} or {names[-1]}",
        lambda value: any(type(value) is type(choice) and value == choice for choice in choices),
    )


def between(low: float, high: float, noun: str = "a number") -> PlainValidator:
    return must_be(
        f"{noun} from {low:g} to {high:g}", lambda value: is_number(value) and low <= value <= high
    )


def all_of(value: Any, accepts: Callable[[Any], bool]) -> bool:
    """Whether it is a list or a table of such values."""
    entries = value.values() if isinstance(value, dict) else value
    return isinstance(value, list | dict) and all(map(accepts, entries))


SWITCH = must_be("true or false", lambda value: isinstance(value, bool))
Switch = Annotated[bool, SWITCH]
Proportionality = Annotated[str, one_of("proportional", "additive")]
_NUMBERS = must_be("a list of numbers, or a table of them by name", lambda v: all_of(v, is_number))
Coefficients = Annotated[Any, _NUMBERS]
