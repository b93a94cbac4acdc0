"""The columns of every table. One definition gives both the Arrow and the pandera schema."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

Kind = Literal["text", "number", "integer", "truth", "date", "vector"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    optional: bool = False
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None


@dataclass(frozen=True)
class TableSpec:
    """A table's rows are keyed by those of `scenario`, `series` and `form` that it has.

    `part` is a column that tells several series of one key apart. A table `by_form` has a last
    column `form`, which is stored only for a project with forms. An `internal` one only carries
    rows from one step to a later one.
    """

    name: str
    own_columns: tuple[Column, ...] = field(compare=False, repr=False)
    part: str | None = None
    by_form: bool = False
    internal: bool = False

    @property
    def columns(self) -> tuple[Column, ...]:
        return (*self.own_columns, *[Column("form", "text", optional=True)] * self.by_form)

    @property
    def keys(self) -> tuple[str, ...]:
        names = [column.name for column in self.columns]
        return tuple(key for key in ("scenario", "series", "form", self.part) if key in names)

    @property
    def is_dated(self) -> bool:
        return any((column.name, column.kind) == ("period", "date") for column in self.own_columns)


# The least and the most that these columns may hold, in every table.
_BOUNDS: dict[str, tuple[float, ...]] = {"p_value?": (0, 1)}
_BOUNDS |= dict.fromkeys(("standard_error?", "statistic", "df", "observations"), (0,))


def table(name: str, *columns: str, **options: Any) -> TableSpec:
    """A table from groups of columns, such as "number: value lower?" or "yes|no: answer".

    A group is of text, unless it opens with a kind or with its choices. `?` allows nulls.
    """
    found = []
    for group in columns:
        opening, _, names = group.rpartition(": ")
        choices = tuple(opening.split("|")) if "|" in opening else ()
        kind = cast(Kind, opening if opening and not choices else "text")
        for marked in names.split():
            own = marked.rstrip("?")
            found.append(Column(own, kind, own != marked, choices, *_BOUNDS.get(marked, ())))
    return TableSpec(name, tuple(found), **options)


_KEY, _PERIOD = "scenario series", ("A|Q|M: frequency", "date: period")
_VALUE = "number: value standard_error?"
_ESTIMATE = _KEY, *_PERIOD, _VALUE, "benchmarked|extrapolated|forecast: status"
BOUNDS = "lower", "upper", "growth_lower", "growth_upper"
_INTERVALS = f"number: {'? '.join(BOUNDS)}?"
_FORECAST = _KEY, *_PERIOD, _VALUE, "number: lower? upper? free? free_lower? free_upper?"
_TEST = "number: statistic", "integer: df", "number: p_value?", "truth: compatible"
_TESTS = _KEY, *_TEST, "number: ratio significance", "verdict"
_CHECKS = "scenario? series check", "number: statistic? df? p_value?", "truth: passed?", "period?"
_FINDING = "info|warning|error: severity", "code period? message"
_MEASURES = "number: size? effect?", "periods? accepted? subject? members? family? signed?"

FINDINGS = table("findings", "scenario? series?", *_FINDING, *_MEASURES, by_form=True)

# ingest
OBSERVATIONS = table(
    "observations", "source series", *_PERIOD, "number: value", "flag?", part="source"
)
CATALOGUE = table(
    "catalogue",
    "source series",
    _PERIOD[0],
    "first last keys step? clash?",
    "integer: year_starts?",
    part="source",
)
DAILY_OBSERVATIONS = table(
    "daily_observations", "source series", "date: day", "number: value", "flag?", part="source"
)
DECISIONS = table("decisions", "source key decision")
_KIND_OF_DAY = "holiday|regional|omitted|worked|weekend|weekday|no-holidays|feast: kind"
HOLIDAYS = table("holidays", "date: day", _KIND_OF_DAY, "name?")

# validate
_SPAN = "frequency? first? last?", "integer: observations"
SERIES = table("series", "series", "account|indicator: role", *_SPAN, "label? unit? settings")
_POLICY = "parameters|fixed: refresh", "truth: rebased"
CARRIED_MODELS = table("carried_models", "series run", *_POLICY, "options_hash record")
CARRIED_JOINS = table(
    "carried_joins", "scenario series", *_PERIOD, "number: fresh value", by_form=True
)
CARRIED_ESTIMATES = table(
    "carried_estimates",
    *_ESTIMATE,
    "number: figure?",
    "run",
    "number: scale?",
    _INTERVALS,
    by_form=True,
)

# prepare
PREPARED = table("prepared", _KEY, *_PERIOD, "number: value? uncorrected?")
BREAKS = table("breaks", "scenario? series period", "number: size standard_error?", "truth: ratio")
LINKING = table("linking", _KEY, *_PERIOD, "number: step prices", "truth: ratio")
_OVERRIDE = (
    "period",
    "value|add|growth: kind",
    "number: figure without? value",
    "reason by? in_form?",
)
OVERRIDES = table("overrides", _KEY, *_OVERRIDE, "corrected|applied|frozen: status")

# model
_CRITERIA = "truth: log", "number: sigma2? loglik? aicc? bic?"
MODELS = table("models", "series model description", *_CRITERIA, "data_hash options_hash record")
COEFFICIENTS = table("coefficients", "series name", _VALUE, "truth: fixed")
OUTLIERS = table("outliers", "series kind period", "number: size t_value?", "truth: detected")
FILLED = table("filled", "series", *_PERIOD, _VALUE)
CHECKS = table("checks", *_CHECKS, by_form=True, internal=True)

# trend
_COMPONENTS = "number: value trend trend_standard_error? seasonal transitory irregular adjusted"
COMPONENTS = table("components", "series", *_PERIOD, f"{_COMPONENTS} calendar? calendar_adjusted?")
COMPONENT_MODELS = table("component_models", "series component ar_poly ma_poly", "number: variance")
FILTERS = table("filters", "series method record", internal=True)
INERTIA = table("inertia", "series", *_PERIOD, "number: value?")
FORECAST_CLASSES = table(
    "forecast_classes", "series", "integer: delta m", "number: inertia", "inertia_unit meaning"
)
_PARTS = "trend seasonal transitory_regular transitory_seasonal transitory_ma"
FORECAST_FUNCTION = table(
    "forecast_function", "series", *_PERIOD, f"number: {_PARTS} calendar interventions"
)

# extend
FORECASTS = table("forecasts", *_FORECAST)
_OBSERVED = "backcast|observed|filled|forecast: status"
SIGNALS = table(
    "signals",
    _KEY,
    *_PERIOD,
    "number: value trend adjusted",
    _OBSERVED,
    "number: calendar_adjusted? damped?",
)
ANNUAL = table("annual", *_FORECAST, "published|forecast: status", "number: stated?")
# The bounds of growth across a change of prices, from which those of a chained volume are found.
STEP_BOUNDS = table(
    "step_bounds",
    _KEY,
    *_PERIOD,
    "number: growth_lower? growth_upper?",
    by_form=True,
    internal=True,
)
ANNUAL_PRICES = table("annual_prices", _KEY, *_PERIOD, "number: value", internal=True)
UNINFORMED = table("uninformed", _KEY, *_PERIOD, "number: value", internal=True)
LINKS = table("links", _KEY, "name", "number: value")
RESTRICTIONS = table(
    "restrictions",
    f"{_KEY} description kind period status",
    "number: value? sd? free? free_lower? free_upper? achieved? gap? statistic? p_value?",
    "truth: compatible?",
)
MONITORING = table(
    "monitoring",
    f"{_KEY} origin",
    *_PERIOD,
    "number: observed? reference? deviation? standardised_deviation? statistic? df? p_value?",
    "number: needed? needed_year_on_year? needed_average_growth?",
    "number: reference_year_on_year? reference_average_growth?",
    "number: free? free_year_on_year? free_average_growth?",
    part="origin",
)
TESTS = table("tests", *_TESTS, internal=True)
COVARIANCES = table(
    "covariances",
    _KEY,
    "periods|years|estimates|prices: of",
    "vector: matrix",
    part="of",
    internal=True,
)

# quarterise
PRELIMINARY = table("preliminary", *_ESTIMATE, "number: indicator?", _INTERVALS, by_form=True)
FITS = table("fits", _KEY, "method", "number: rho? loglik? rss? bias?", "options")
TERMS = table("terms", _KEY, "name", _VALUE)
RATIOS = table("ratios", _KEY, *_PERIOD, "number: value?")
EVIDENCE = table("evidence", _KEY, "candidate", "integer: origins", "number: error? weight", "note")
CALENDAR_EFFECTS = table("calendar_effects", _KEY, *_PERIOD, "number: value")

# reconcile
ESTIMATES = table(
    "estimates",
    *_ESTIMATE,
    "number: adjustment?",
    "standard_error_stage?",
    _INTERVALS,
    by_form=True,
)
BEFORE_JUDGEMENT = replace(ESTIMATES, name="before_judgement")
BEFORE_FREEZING = replace(ESTIMATES, name="before_freezing")
TRIALS = table("trials", _KEY, *_PERIOD, "number: unjudged value", by_form=True, internal=True)
CONSTRAINTS = table(
    "constraints",
    _KEY,
    "override|restriction|floor|soft figure|rule|steady|bound: kind",
    "period? description",
    "number: target? sd? achieved?",
    "met|binding|moved|frozen|missed: outcome",
    by_form=True,
)
_GAP = "scenario identity period", "number: gap share", "truth: taken_up"
ROUNDING_GAPS = table("rounding_gaps", *_GAP, by_form=True)
_POINTS = "component", *_PERIOD, "number: value? growth?"
CONTRIBUTIONS = table("contributions", _KEY, *_POINTS, part="component", by_form=True)

# report
STEPS_FOUND = table("steps_found", "series", "integer: ordinal", "number: size?", internal=True)
SCREENING = table(
    "screening", "series indicator?", "number: correlation? drift? extrapolation_error?"
)
DATA_REVISIONS = table("data_revisions", "series period", "number: size", internal=True)
COMPATIBILITY = table("compatibility", *_TESTS)
DIAGNOSTICS = table("diagnostics", *_CHECKS, by_form=True)
_ACCEPTED = "code series? period? reason", "number: size?", "periods? members?"
SEEN = table("seen", *_ACCEPTED, internal=True)
UNEXPLAINED = table("unexplained", "code series? subject?", "number: size?", "periods? release?")
SIGNED = replace(UNEXPLAINED, name="signed", internal=True)
ACCEPTANCES = table("acceptances", *_ACCEPTED, "accepted|grown|unused: status", "by?")
