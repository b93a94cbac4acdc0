"""Whether a series' past can bear outside figures: the test, and its verdict in words."""

from dataclasses import dataclass
from functools import lru_cache

from scipy.special import chdtrc, fdtrc, ndtri, stdtrit

from .problem import Solution


@dataclass(frozen=True)
class Compatibility:
    """Q for `df` independent restrictions. With none, Q is 0 and nothing is rejected."""

    statistic: float
    df: int
    p_value: float
    significance: float

    @property
    def ratio(self) -> float:
        """Q/r, which is near 1 for figures as far from the forecast as chance would put them."""
        return self.statistic / self.df if self.df else 0.0

    @property
    def compatible(self) -> bool:
        return self.p_value >= self.significance


def assess(
    solution: Solution | None, degrees_of_freedom: float | None, significance: float
) -> Compatibility:
    """Refer Q to χ², or Q/r to F when the model's variance rests on few observations."""
    if solution is None or not len(solution.basis):
        return Compatibility(0.0, 0, 1.0, significance)
    statistic, count = solution.statistic, len(solution.basis)
    if degrees_of_freedom is None or solution.model_share < 1e-4:
        return Compatibility(statistic, count, float(chdtrc(count, statistic)), significance)
    # The variance of the figures is stated, not estimated (Satterthwaite's approximation).
    effective = degrees_of_freedom / solution.model_share**2
    p_value = float(fdtrc(count, effective, statistic / count))
    return Compatibility(statistic, count, p_value, significance)


@lru_cache(maxsize=16)
def critical_value(level: float, degrees_of_freedom: float | None) -> float:
    """The half-width, in standard errors, of an interval with that coverage."""
    upper = (1 + level) / 2
    return float(ndtri(upper) if degrees_of_freedom is None else stdtrit(degrees_of_freedom, upper))


def verdict(test: Compatibility) -> str:
    """The result of the test in one sentence."""
    if not test.df:
        return "No restriction bears on the forecast, so there is nothing to test."
    p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
    evidence = f"(Q = {test.statistic:.3g}, r = {test.df}, {p_value})"
    level = f"at the {100 * test.significance:g}% level"
    subject, implies = (
        ("figure is", "it implies") if test.df == 1 else ("figures are", "they imply")
    )
    if test.compatible:
        return f"The {subject} compatible with the series' past {level} {evidence}."
    return f"The {subject} rejected {level} {evidence}: {implies} a break with the series' past."
