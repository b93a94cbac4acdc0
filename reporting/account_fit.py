"""How an account was estimated: its method, the fit and Sanz's checks."""

from collections.abc import Iterator
from json import dumps, loads

from ..core.keys import Key
from ..core.text import amount, per_cent, probability
from ..methods.trend.seasonality import SEASONALITY_LEFT, TRADING_DAYS_LEFT
from ..storage.parquet import Row
from ..tasks.stages.screen.accounts import evidence_under
from ..tasks.view import RunView
from ..validation.project.forms import SIGNALS
from ..validation.project.plan import Plan
from ..validation.tables import (
    DIAGNOSTICS,
    EVIDENCE,
    FITS,
    LINKS,
    SCREENING,
    TERMS,
)
from .blocks import Facts, Table
from .subjects import Subject

_CONVERSIONS = {
    "sum": "the sum of its periods",
    "average": "the mean of its periods",
    "first": "its first period",
    "last": "its last period",
}
_EXTENSIONS = {
    "link": "from the link between its growth and its indicators'",
    "method": "by the method's own extrapolation, with the errors of the link",
    "arima": "from an ARIMA model of the published figures",
    "none": "by the method's own extrapolation",
}
_LINK = "Annual growth (or change) is the constant, plus any indicator's times its estimate."
_STATISTICS = {"rho": "Autocorrelation ρ", "loglik": "Log-likelihood", "bias": "Bias"}
_CONSISTENCY = {
    "growth_correlation": "Correlation of their movements",
    "autocorrelation": "Autocorrelation of the gaps",
    "discrepancy": "Root mean square gap",
}
_OF_METHODS = (
    "Evidence for the automatic choice",
    "candidate",
    "figures tried",
    "The error is the root mean square miss on past figures, each from those before it.",
)
_OF_INDICATORS = (
    "Weights of the indicators",
    "indicator",
    "growth rates",
    "The error is the standard deviation of the figures' growth that it leaves unexplained.",
)
_VOLUMES = {
    "previous_year_prices": "Chain-linked by annual overlap from",
    "chained": "Unchained to the previous year's prices from",
    "components": "Chain-linked total of",
    "current": "At current prices",
    "reference_year": "Reference year",
}


def method(view: RunView, subject: Subject, key: Key) -> Facts:
    return Facts("Method", list(_method(view, subject, key)))


def terms(view: RunView, key: Key) -> Iterator[Table]:
    account = view.plan.accounts.get(key.series)
    yield coefficients("Coefficients", view.records(TERMS, key))
    yield Table(
        "Forecast of the open years",
        ("term", "estimate"),
        [(row["name"], amount(row["value"], 4)) for row in view.records(LINKS, key)],
        _LINK if account and account.entry.annual_extension == "link" else "",
    )


def tests(view: RunView, key: Key) -> Table | None:
    """Only the baseline's estimates are tested. An observed account has them with its model."""
    account = view.plan.accounts.get(key.series)
    if account is None or account.entry.observed or not _is_as_in_baseline(view.plan, key):
        return None
    return adjustment_tests(view.records(DIAGNOSTICS, key.under(None)))


def _is_as_in_baseline(plan: Plan, key: Key) -> bool:
    """Whether an account has the baseline's settings, and follows the baseline's indicators."""
    if plan.baseline is None or key.series not in plan.accounts:
        return True
    entry, usual = plan.accounts[key.series].entry, plan.baseline.accounts.get(key.series)
    same_models = all(plan.model_name(key.of(name)) == name for name in entry.indicators)
    return usual is not None and usual.entry == entry and same_models


def screening(view: RunView, key: Key) -> Facts | None:
    if _is_as_in_baseline(view.plan, key):
        row = next(iter(view.records(SCREENING, key.under(None))), None)
    else:
        row = evidence_under(view, key)
    if row is None or not row["indicator"]:
        return None
    pairs = (
        ("Correlation of their annual growth", amount(row["correlation"], 2)),
        ("Yearly drift of their ratio", per_cent(row["drift"])),
        ("How far it would have overshot the last figure", per_cent(row["extrapolation_error"])),
    )
    return Facts(f"How well {row['indicator']} has served", pairs)


def adjustment_tests(rows: list[Row]) -> Table:
    cells = [
        (
            row["check"].capitalize(),
            f"{row['statistic']:,.2f}",
            probability(row["p_value"]),
            "none found" if row["passed"] else "FOUND",
        )
        for row in rows
        if row["check"] in (SEASONALITY_LEFT, TRADING_DAYS_LEFT)
    ]
    return Table("What the adjustment left", ("test", "F", "p-value", "verdict"), cells)


def coefficients(title: str, rows: list[Row]) -> Table:
    cells = []
    for row in rows:
        value, error = row["value"], row["standard_error"]
        spread = "fixed" if row.get("fixed") else amount(error, 3)
        cells.append(
            (row["name"], amount(value, 4), spread, f"{value / error:z.2f}" if error else "-")
        )
    return Table(title, ("term", "estimate", "std. error", "t"), cells)


def _method(view: RunView, subject: Subject, key: Key) -> Iterator[tuple[str, str]]:
    if subject.role == "formula":
        yield "Formula", view.plan.project.formulas[subject.name].formula or ""
    if subject.role == "volume":
        for name, title in _VOLUMES.items():
            given = getattr(view.plan.project.volumes[subject.name], name)
            if isinstance(given, dict):
                given = list(given.values() if name == "current" else given)
            if name == "reference_year" and given:
                given = view.plan.year_of(subject.name).named(str(given))
            if given is not None:
                yield title, ", ".join(given) if isinstance(given, list) else str(given)
        return
    for row in view.records(FITS, key):
        account = view.plan.accounts[subject.name]
        if account.entry.observed:
            yield "Method", f"observed ({SIGNALS[view.plan.signal(account, view.form)]})"
            yield "Years", "benchmarked to its figures" if account.figures else "its own totals"
            return
        yield "Method", row["method"]
        follows = (
            f"{', '.join(subject.indicators)} ({SIGNALS[view.plan.signal(account, view.form)]})"
        )
        yield "Follows", follows if subject.indicators else "no indicator"
        options = (f"{name} = {dumps(one)}" for name, one in loads(row["options"]).items())
        yield "Options", ", ".join(options) or "none"
        for name, title in _STATISTICS.items():
            if row[name] is not None:
                yield title, amount(row[name], 4)
        yield "A published figure is", _CONVERSIONS[subject.conversion]
        drift = account.entry.annual_extension in ("link", "method") and not subject.indicators
        extension = "from its past growth" if drift else _EXTENSIONS[account.entry.annual_extension]
        last = account.year.named(str(subject.last_figure))
        yield f"After {last}", f"forecast {extension}"


def consistency(view: RunView, subject: Subject, key: Key) -> Facts:
    rows = view.records(DIAGNOSTICS, key)
    pairs = [
        (_CONSISTENCY[row["check"]], amount(row["statistic"], 3))
        for row in rows
        if row["check"] in _CONSISTENCY
    ]
    named = view.year.named
    gaps = [f"{named(row['period'])} ({row['statistic']:+z.1f})" for row in rows if row["period"]]
    if gaps:
        pairs.append(("Largest gaps, in standard deviations", ", ".join(gaps)))
    note = (
        "Sanz's checks. A gap is the estimate's growth less the indicator's, in percentage points "
        "(or their changes, where either touches zero). The correlation should be near 1, and the "
        "gaps small and without pattern."
    )
    if len(subject.indicators) > 1:
        note += " Here the indicator is the method's combination of several."
    return Facts("Consistency with the indicator", pairs, note)


def evidence(view: RunView, key: Key) -> Table | None:
    if not (rows := view.records(EVIDENCE, key)):
        return None
    pooled = view.plan.accounts[key.series].entry.is_pooled
    title, weighed, counted, note = _OF_INDICATORS if pooled else _OF_METHODS
    rows = sorted(rows, key=lambda row: -row["weight"])
    columns = (
        (weighed, [row["candidate"] for row in rows]),
        (counted, [str(row["origins"]) for row in rows]),
        ("error", ["-" if row["error"] is None else f"{row['error']:.2f}%" for row in rows]),
        ("weight", [f"{row['weight']:.0%}" for row in rows]),
    )
    note += "".join(f" {row['candidate']}: {row['note']}" for row in rows if row["note"])
    return Table.of(title, columns, note)
