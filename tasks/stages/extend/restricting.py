"""A scenario's restrictions on one series, and the rows that tell what became of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ....core.findings import Finding, Measured
from ....core.keys import Key
from ....core.periods import Conversion
from ....core.series import TimeSeries
from ....methods.forecasting import Forecast, FreeForecast, Restriction, restrict, verdict
from ....validation.project.plan import Plan, Target
from ....validation.tables import RESTRICTIONS, TESTS
from ...engine.rows import Rows, finite

_FIGURES = ("value", "sd", "free", "free_lower", "free_upper", "achieved", "gap", "statistic")
_OBSERVED = ("restriction-met", "restriction-missed", "restriction-expired")
# An uncertain figure is meant to give way, but not by more standard deviations than this.
_MOST_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Restricting:
    targets: tuple[Target, ...] = ()
    significance: float = 0.05
    conversion: Conversion = "sum"

    @classmethod
    def of(cls, plan: Plan, key: Key, conversion: Conversion) -> "Restricting":
        """Without restrictions the settings do not matter, and must not cause a recomputation."""
        targets = plan.targets(key)
        return cls(targets, plan.significance(key.scenario), conversion) if targets else cls()

    @property
    def restrictions(self) -> list[Restriction]:
        return [target.restriction for target in self.targets]

    @property
    def volume(self) -> str | None:
        """The chained volume that they are stated of, if they are."""
        return next((target.volume for target in self.targets if target.volume), None)

    def apply(self, free: FreeForecast, rows: Rows) -> Forecast:
        """Restrict a forecast, and write its test and each restriction's fate."""
        forecast = restrict(
            free, self.restrictions, significance=self.significance, conversion=self.conversion
        )
        self.write(forecast, rows)
        return forecast

    def write(self, forecast: Forecast, rows: Rows, series: str | None = None) -> None:
        series = self.volume or series
        own = {"series": series} if series else {}
        rows.note(*map(self._advised, forecast.findings), series=series)
        for restriction, outcome in zip(self.restrictions, forecast.restrictions, strict=True):
            rows.row(
                RESTRICTIONS,
                description=outcome.description,
                kind=restriction.kind,
                period=restriction.period,
                status=outcome.status,
                p_value=outcome.p_value,
                compatible=outcome.compatible,
                **{name: finite(getattr(outcome, name)) for name in _FIGURES},
                **own,
            )
        test = forecast.compatibility
        if test.df:
            rows.row(
                TESTS,
                statistic=test.statistic,
                df=test.df,
                p_value=test.p_value,
                compatible=test.compatible,
                ratio=test.ratio,
                significance=test.significance,
                verdict=verdict(test),
                **own,
            )

    def _advised(self, finding: Finding) -> Finding:
        """A restriction on the past still shapes the path that was set before it."""
        if finding.code not in _OBSERVED:
            return finding
        own = (one for one in self.targets if one.restriction.description == finding.subject)
        origins = [target.origin for target in own if target.origin]
        advice = (
            f"Keep it while you monitor the path set in {origins[0]}, which rests on it."
            if origins
            else "It can be removed for this series."
        )
        return replace(finding, message=f"{finding.message} {advice}")


def overridden(
    restriction: Restriction, before: float | None, after: float | None, allowed: float
) -> Iterator[Finding]:
    """A warning if the final estimates are much further from a restriction than its forecast."""
    if before is None or after is None:
        return
    target = before if restriction.value is None else restriction.value
    if abs(after - target) - abs(before - target) > allowed + _MOST_DEVIATIONS * restriction.sd:
        message = (
            f"The restriction '{restriction.description}' gave {before:.8g}, but the final "
            f"estimates give {after:.8g}, because of identities, other judgement or frozen "
            "periods. Make the restrictions on the related accounts agree. If frozen periods are "
            "the cause, move `revise_from` back to let them be revised."
        )
        period, subject = str(restriction.period), restriction.description
        size = abs(after - target)
        yield Measured("restriction-overridden", message, "warning", period, size, subject=subject)


def forecast_columns(forecast: Forecast) -> dict[str, TimeSeries]:
    """The columns that `forecasts` and `annual` share, apart from the value."""
    lower, upper = forecast.bounds()
    free = restrict(forecast.free).bounds() if forecast.compatibility.df else (lower, upper)
    return {
        "standard_error": forecast.errors,
        "lower": lower,
        "upper": upper,
        "free": forecast.free_path,
        "free_lower": free[0],
        "free_upper": free[1],
    }
