"""The result of a disaggregation. Whatever a caller may not want is computed on first use."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.charts import Chart, Line
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import NOUN, Conversion
from ...core.series import Array, Series, TimeSeries
from ..arguments import check_probability
from ..forecasting.compatibility import critical_value
from ..uncertainty import Margins
from .consistency import Consistency, check_consistency
from .error_paths import Outlook, error_paths
from .method import Evidence, Fit, Settings, Term
from .problem import Problem
from .published import Joined, Totals, take_over
from .published_checks import against_figures, at_frequency
from .published_errors import narrowed_paths
from .safeguards import negative_estimates


@dataclass(frozen=True, eq=False, repr=False)
class Disaggregation:
    """An estimate with its model and its checks. What a method does not have is None.

    Attributes:
        estimate, standard_errors, ratios: pandas Series. `series`, `error_series` and
            `ratio_series` hold the same figures without pandas.
        method, options, conversion: The arguments that reproduce it.
        terms, loglik, rss, bias: Its coefficients, log-likelihood, sum of squares and bias.
        rho, rho_truncated: The residuals' autocorrelation, and whether it was held at its floor.
        evidence, consistency, findings: The candidates or indicators that were weighed;
            Sanz's checks; any warnings.
    """

    method: str
    options: dict[str, Any]
    conversion: Conversion
    series: TimeSeries
    terms: tuple[Term, ...]
    rho: float | None
    rho_truncated: bool
    loglik: float | None
    rss: float | None
    bias: float | None
    evidence: tuple[Evidence, ...]
    findings: tuple[Finding, ...]
    _problem: Problem = field(kw_only=True)
    _fit: Fit = field(kw_only=True)
    _settings: Settings = field(kw_only=True)
    _joined: Joined | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"<Disaggregation by {self.method}, {_span(self.series)}>"

    @cached_property
    def estimate(self) -> Series:
        return self.series.to_pandas()

    @cached_property
    def error_series(self) -> TimeSeries | None:
        errors = self._fit.standard_errors
        if errors is None:
            return None
        return self.series.with_values(errors() * (~self._joined.taken if self._joined else 1))

    @cached_property
    def standard_errors(self) -> "Series | None":
        """Of each estimated period, with the uncertainty of the coefficients."""
        return None if self.error_series is None else self.error_series.to_pandas()

    @cached_property
    def coefficients(self) -> "Series | None":
        """By name: the intercept, then the indicators in their order."""
        return self._by_term([term.value for term in self.terms])

    @cached_property
    def coefficient_errors(self) -> "Series | None":
        """The standard errors of the coefficients, unless those were given."""
        return self._by_term([term.standard_error for term in self.terms])

    @cached_property
    def ratio_series(self) -> TimeSeries | None:
        if self._guide is None:
            return None
        annual = self._problem.annual
        indicated = self._problem.by_year(self._problem.benchmarks.aggregate(self._guide))
        return annual.with_values(annual.values / np.where(indicated == 0, np.nan, indicated))

    @cached_property
    def ratios(self) -> "Series | None":
        """Each benchmark over the indicator, or over the fitted combination of several."""
        return None if self.ratio_series is None else self.ratio_series.to_pandas().dropna()

    @cached_property
    def consistency(self) -> Consistency | None:
        if self._guide is None:
            return None
        return check_consistency(self.series, self._guide[self._fit.skipped :][: len(self.series)])

    @property
    def shares(self) -> dict[str, TimeSeries]:
        """Under `combine = "average"`, the weight in each period of each indicator that has any."""
        problem = self._problem
        return {
            problem.names[one.row]: self.series.with_values(one.shares, problem.start)
            for one in self._fit.members
        }

    @property
    def _guide(self) -> Array | None:
        if len(self._problem.names) > 1:
            return self._fit.guide
        return self._problem.indicator if self._problem.names else None

    def _by_term(self, values: list[float | None]) -> "Series | None":
        if not values or None in values:
            return None
        return pd.Series(values, index=[term.name for term in self.terms], dtype=float)

    def interval(self, level: float = 0.95, *, growth: bool = False) -> pd.DataFrame:
        """Bounds for each period's true value, in the columns `lower` and `upper`.

        With `growth`, they are for its growth on the period before, in per cent. Unlike
        `standard_errors`, they allow for the account not sharing the indicator's short movements.
        """
        lower, upper = self._bounds(level, growth)
        return pd.DataFrame({"lower": lower.values, "upper": upper.values}, index=lower.index())

    def error_paths(self, outlook: Outlook | None = None) -> Array:
        """A matrix R, with a column for each period, such that R′R is the errors' covariance."""
        outlook = outlook or Outlook()
        paths = error_paths(self._problem, self._fit, outlook)
        if self._joined is None:
            return paths
        usual = error_paths(self._problem, self._fit, replace(outlook, seasonal=False))
        if self._joined.is_seasonal:
            paths = error_paths(self._problem, self._fit, replace(outlook, seasonal=True))
        figures = self._totals.within(self.series)
        observed = len(self.series) - 1 if self._problem.names else 0
        return narrowed_paths(self._joined, usual, paths, figures, observed)

    def _taking_over(self, published: TimeSeries) -> "Disaggregation":
        """The same estimate, with an office's published periods in it and their seasons."""
        subject = "The published series" + (f" {published.name!r}" if published.name else "")
        published = at_frequency(published, self.series.frequency, self.conversion, subject)
        findings = tuple(against_figures(published, self._totals, subject))
        floored = self._settings["non_negative"]
        joined = take_over(self.series, published, self._totals, non_negative=floored)
        if joined is None:
            raise InputError(
                f"{subject} runs from {_span(published)}, and the estimate from "
                f"{_span(self.series)}. Check the dates of both."
            )
        if joined.taken.sum() < len(published):
            message = (
                f"{subject} is taken over only where there is an estimate: {_span(self.series)}."
            )
            findings += (Finding("published-left-out", message, "info"),)
        own = tuple(one for one in self.findings if one.code != "negative-estimate")
        own += negative_estimates(self._problem, replace(self._fit, values=joined.series.values))
        return replace(
            self, series=joined.series, findings=own + findings + joined.findings, _joined=joined
        )

    @property
    def _totals(self) -> Totals:
        problem = self._problem
        after = (
            problem.annual.year.bounds(
                int(problem.benchmarks.ordinals[0]), problem.annual.frequency, problem.frequency
            )[1]
            + 1
        )
        return Totals(problem.annual, self.conversion, problem.start + problem.end_of(0) - after)

    def _bounds(self, level: float, growth: bool = False) -> tuple[TimeSeries, TimeSeries]:
        check_probability("level", level, 0.95)
        series = self.series
        margins = Margins.of(self.error_paths(), series.values, critical_value(level, None))
        lower, upper = margins.bounds(series.values, self._settings["non_negative"])[2 * growth :][
            :2
        ]
        return series.with_values(lower), series.with_values(upper)

    def summary(self) -> str:
        problem = self._problem
        settings = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        heading = [
            f"Disaggregation by {self.method} ({settings})",
            f"Benchmarks  {len(problem.benchmarks)}, {_span(problem.annual)} ({self.conversion})",
            f"Estimate    {len(self.series)} {NOUN[problem.frequency]}s, {_span(self.series)}",
            f"Indicators  {', '.join(problem.names) or 'none'}",
        ]
        statistics = {"rho": self.rho, "log-likelihood": self.loglik, "rss": self.rss}
        blocks = [
            heading,
            _term_lines(self.terms),
            _named_lines(statistics | {"bias": self.bias}),
            _evidence_lines(self.evidence),
            _consistency_lines(self.consistency),
            [f"{finding.severity}: {finding.message}" for finding in self.findings],
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def plot(self) -> Any:
        """The estimate, with its 95% interval, the benchmarks and the indicator."""
        series, benchmarks = self.series, self._problem.benchmarks
        band = self._bounds(0.95)
        levels = np.full(self._problem.length, np.nan)
        levels[benchmarks.windows] = benchmarks.values[:, None] / benchmarks.weights.sum()
        start = self._problem.start
        lines = [
            Line("estimate", series, band=band),
            Line("benchmarks, per period", series.with_values(levels, start), "markers"),
        ]
        if self._guide is not None and (size := np.abs(benchmarks.aggregate(self._guide)).sum()):
            rescaled = self._guide * np.abs(benchmarks.values).sum() / size
            lines.append(Line("indicator, rescaled", series.with_values(rescaled, start), "dot"))
        title = f"{series.name or 'Estimate'} by {self.method}"
        return Chart(title, "", tuple(lines)).figure()


def _span(series: TimeSeries) -> str:
    return f"{series.label(0)} to {series.label(len(series) - 1)}"


def _named_lines(figures: dict[str, float | None]) -> list[str]:
    return [f"{name:<34}{value:>12.6g}" for name, value in figures.items() if value is not None]


def _term_lines(terms: tuple[Term, ...]) -> list[str]:
    lines = [f"{'':<34}{'coefficient':>12}{'std. error':>13}{'t':>9}"] if terms else []
    for name, value, error in terms:
        precision = f"{error:>13.6g}{value / error:>9.3g}" if error else ""
        lines.append(f"{name:<34}{value:>12.6g}{precision}")
    return lines


def _evidence_lines(evidence: tuple[Evidence, ...]) -> list[str]:
    lines = [f"{'candidate':<34}{'weight':>12}{'error %':>13}{'origins':>9}"] if evidence else []
    for row in evidence:
        record = f"  {row.note}" if row.error is None else f"{row.error:>13.3f}{row.origins:>9}"
        lines.append(f"{row.candidate:<34}{row.weight:>12.3f}{record}".rstrip())
    return lines


def _consistency_lines(checks: Consistency | None) -> list[str]:
    if checks is None:
        return []
    movement = "growth rates" if checks.in_growth_rates else "changes"
    figures = {
        f"correlation of {movement}": checks.growth_correlation,
        "RMS of their differences": checks.discrepancy,
        "autocorrelation of the differences": checks.autocorrelation,
    }
    outliers = ", ".join(f"{period} ({score:+.1f} sd)" for period, score in checks.outliers)
    largest = [f"largest differences: {outliers}"] if outliers else []
    return ["Estimate against indicator", *_named_lines(figures), *largest]
