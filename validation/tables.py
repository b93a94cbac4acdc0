"""The columns of every table. One definition gives both the Arrow and the pandera schema."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "number", "integer", "truth", "date", "vector"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    optional: bool = False
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None


def _columns(kind: Kind, names: str) -> tuple[Column, ...]:
    """Columns of one kind. A name that ends in `?` may be null."""
    return tuple(Column(name.rstrip("?"), kind, name.endswith("?")) for name in names.split())


def _text(names: str) -> tuple[Column, ...]:
    return _columns("text", names)


def _numbers(names: str) -> tuple[Column, ...]:
    return _columns("number", names)


def _one_of(name: str, choices: str) -> Column:
    return Column(name, "text", choices=tuple(choices.split()))


_SERIES = _text("series")
_KEY = _text("scenario series")
_FREQUENCY = _one_of("frequency", "A Q M")
_PERIOD = (_FREQUENCY, Column("period", "date"))
_ERROR = Column("standard_error", "number", optional=True, least=0)
_P_VALUE = Column("p_value", "number", optional=True, least=0, most=1)
_ESTIMATE = (
    *_KEY,
    *_PERIOD,
    *_numbers("value"),
    _ERROR,
    _one_of("status", "benchmarked extrapolated forecast"),
)
_FORECAST = (*_numbers("value"), _ERROR, *_numbers("lower? upper? free? free_lower? free_upper?"))
_TESTS = (
    *_KEY,
    Column("statistic", "number", least=0),
    Column("df", "integer", least=0),
    _P_VALUE,
    Column("compatible", "truth"),
    *_numbers("ratio significance"),
    *_text("verdict"),
)
_CHECKS = (
    *_text("scenario? series check"),
    *_numbers("statistic? df?"),
    _P_VALUE,
    Column("passed", "truth", optional=True),
    *_text("period?"),
)

TABLES: dict[str, tuple[Column, ...]] = {
    "findings": (
        *_text("scenario? series?"),
        _one_of("severity", "info warning error"),
        *_text("code period? message"),
    ),
    # ingest
    "observations": (*_text("source series"), *_PERIOD, *_numbers("value"), *_text("flag?")),
    "catalogue": (*_text("source series"), _FREQUENCY, *_text("first last keys")),
    "decisions": _text("source key decision"),
    # validate
    "series": (
        *_SERIES,
        _one_of("role", "account indicator"),
        *_text("frequency? first? last?"),
        Column("observations", "integer", least=0),
        *_text("label? unit? settings"),
    ),
    "carried_models": (
        *_text("series run"),
        _one_of("refresh", "parameters fixed"),
        Column("rebased", "truth"),
        *_text("options_hash record"),
    ),
    "carried_estimates": (*_ESTIMATE, *_numbers("figure?"), *_text("run")),
    # model
    "models": (
        *_text("series model description"),
        Column("log", "truth"),
        *_numbers("sigma2? loglik? aicc? bic?"),
        *_text("data_hash options_hash record"),
    ),
    "coefficients": (*_text("series name"), *_numbers("value"), _ERROR, Column("fixed", "truth")),
    "outliers": (
        *_text("series kind period"),
        *_numbers("size t_value?"),
        Column("detected", "truth"),
    ),
    "filled": (*_SERIES, *_PERIOD, *_numbers("value"), _ERROR),
    "checks": _CHECKS,
    # trend
    "components": (
        *_SERIES,
        *_PERIOD,
        *_numbers("value trend trend_standard_error? seasonal transitory irregular adjusted"),
    ),
    "component_models": (*_text("series component ar_poly ma_poly"), *_numbers("variance")),
    "inertia": (*_SERIES, *_PERIOD, *_numbers("value?")),
    "forecast_classes": (
        *_SERIES,
        *_columns("integer", "delta m"),
        *_numbers("inertia"),
        *_text("inertia_unit meaning"),
    ),
    "forecast_function": (
        *_SERIES,
        *_PERIOD,
        *_numbers("trend seasonal transitory_regular transitory_seasonal transitory_ma"),
        *_numbers("calendar interventions"),
    ),
    # extend
    "forecasts": (*_KEY, *_PERIOD, *_FORECAST),
    "signals": (
        *_KEY,
        *_PERIOD,
        *_numbers("value trend adjusted"),
        _one_of("status", "backcast observed filled forecast"),
    ),
    "annual": (*_KEY, *_PERIOD, *_FORECAST, _one_of("status", "published forecast")),
    "links": (*_KEY, *_text("name"), *_numbers("value")),
    "restrictions": (
        *_KEY,
        *_text("description kind period status"),
        *_numbers("value? sd? free? free_lower? free_upper? achieved? gap? statistic?"),
        _P_VALUE,
        Column("compatible", "truth", optional=True),
    ),
    "monitoring": (
        *_KEY,
        *_text("origin"),
        *_PERIOD,
        *_numbers("observed? reference? deviation? standardised_deviation? statistic? df?"),
        _P_VALUE,
        *_numbers("needed? needed_year_on_year? needed_average_growth?"),
        *_numbers("reference_year_on_year? reference_average_growth?"),
        *_numbers("free? free_year_on_year? free_average_growth?"),
    ),
    "tests": _TESTS,
    "covariances": (*_KEY, Column("matrix", "vector")),
    # quarterise
    "preliminary": (*_ESTIMATE, *_numbers("indicator?")),
    "fits": (*_KEY, *_text("method"), *_numbers("rho? loglik? rss? bias?"), *_text("options")),
    "terms": (*_KEY, *_text("name"), *_numbers("value"), _ERROR),
    "ratios": (*_KEY, *_PERIOD, *_numbers("value?")),
    "evidence": (
        *_KEY,
        *_text("candidate"),
        Column("origins", "integer"),
        *_numbers("error? weight"),
        *_text("note"),
    ),
    # reconcile
    "estimates": (*_ESTIMATE, *_numbers("adjustment?"), *_text("standard_error_stage?")),
    "rounding_gaps": (
        *_text("scenario identity period"),
        *_numbers("gap share"),
        Column("taken_up", "truth"),
    ),
    "contributions": (*_KEY, *_text("component"), *_PERIOD, *_numbers("value? growth?")),
    # report
    "compatibility": _TESTS,
    "diagnostics": _CHECKS,
}

# Tables that only carry rows from one step to a later one.
INTERNAL = ("checks", "covariances", "tests")
