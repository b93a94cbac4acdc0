"""What a method declares about itself, and what it hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, TypeAlias

from ...core.findings import Finding
from ...core.series import Array
from ..arguments import is_whole
from ..options import Options, Switch, must_be, one_of
from .distribution import FIRST_DIFFERENCES, Criterion
from .problem import Benchmarks, Problem

# The value of every option of a method, defaults included.
Settings: TypeAlias = Mapping[str, Any]


class Term(NamedTuple):
    """A coefficient. One that was given, not estimated, has no standard error."""

    name: str
    value: float
    standard_error: float | None = None


class Evidence(NamedTuple):
    """A candidate that `auto` weighed, or an indicator under `combine = "average"`.

    `error` is the root mean square error, in per cent, of its estimates of `origins` benchmarks,
    each made from the benchmarks before it; it is None when there were too few to try. `note`
    says why a candidate was ruled out, and is otherwise empty. For an indicator, `error` is the
    standard deviation of what it leaves unexplained of `origins` growth rates of the benchmarks.
    """

    candidate: str
    origins: int
    error: float | None
    weight: float
    note: str = ""


class Member(NamedTuple):
    """The estimate from one indicator of a pool, over a `span` of the pool's periods.

    It has its `weight` where all members are there, and `shares` gives its weight in each period.
    """

    row: int
    span: tuple[int, int]
    weight: float
    shares: Array
    problem: Problem
    fit: "Fit"


@dataclass(frozen=True, slots=True)
class Requirements:
    """What a method needs of the data, and whether it reaches the ends of their span.

    `positive_indicator` rules out zeros and changes of sign; `consecutive`, missing benchmarks.
    A method that takes `growth_rates` of the benchmarks rules out zeros and changes of sign there.
    """

    benchmarks: int = 1
    positive_indicator: bool = False
    consecutive: bool = False
    extrapolates: bool = True
    growth_rates: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    """A method's estimate, which starts `skipped` periods into the problem's span.

    `criterion` prices a departure from it. `benchmarks` are those that it answers to, if not all
    of the problem's. `guide` is the combination of several indicators that it followed, and
    `resolved` holds the options that the method settled itself. With `held` too, it estimates
    nothing, and so applies the same relation to other data. An average of methods has its weighted
    `parts`, and one of indicators its `members`.
    """

    values: Array
    criterion: Criterion = FIRST_DIFFERENCES
    benchmarks: Benchmarks | None = None
    skipped: int = 0
    guide: Array | None = None
    terms: tuple[Term, ...] = ()
    rho: float | None = None
    rho_truncated: bool = False
    loglik: float | None = None
    rss: float | None = None
    bias: float | None = None
    standard_errors: Callable[[], Array] | None = None
    degrees_of_freedom: int | None = None
    evidence: tuple[Evidence, ...] = ()
    resolved: Mapping[str, Any] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    held: Mapping[str, Any] = field(default_factory=dict)
    parts: tuple[tuple[float, "Fit"], ...] = ()
    members: tuple[Member, ...] = ()


OFFSET = must_be("a whole number from -11 to 11", lambda value: is_whole(value, -11, 11))
# The options that every method takes, and that none sees.
SHARED_OPTIONS = ("benchmark_offset", "non_negative", "combine")


@dataclass(frozen=True)
class MethodOptions(Options):
    """`non_negative` is applied to any method's estimate afterwards.

    Each benchmark starts `benchmark_offset` periods after the period that labels it.
    """

    benchmark_offset: Annotated[int | None, OFFSET] = None
    non_negative: Switch = False
    combine: Annotated[str | None, one_of("regression", "average")] = None

    def settings(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name not in SHARED_OPTIONS}
        return own | {name: getattr(self, name) for name in SHARED_OPTIONS}


@dataclass(frozen=True, slots=True)
class Method:
    """`run` takes a problem and, by keyword, every option that is the method's own.

    `needs` and `conflicts` take the settings and the number of indicators.
    """

    run: Callable[..., Fit]
    options: type[MethodOptions] = MethodOptions
    least_indicators: int = 0
    most_indicators: int | None = None
    needs: Callable[[Settings, int], Requirements] = lambda settings, count: Requirements()
    conflicts: Callable[[Settings, int], list[str]] = lambda settings, count: []
