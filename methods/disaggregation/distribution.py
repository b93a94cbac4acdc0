"""The algebra that nearly all methods share (Sanz 1983, equations 3.18 and 3.37).

The estimate is y = p + s·z, for a preliminary series p and a scale s. The adjustment z minimises
|Dz|² subject to Cy = Y, where the banded matrix D turns it into white noise. That is
y = p + VC′(CVC′)⁻¹(Y − Cp) with V = s(D′D)⁻¹s, but it also holds where V does not exist.

With each Lagrange multiplier placed in the middle of its own year, the first-order conditions
are a banded system, so time and memory are linear in the length.
"""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ...core.errors import ModelError
from ...core.series import Array
from .problem import Benchmarks, Mask

_DIFFERENCES = ((1.0,), (1.0, -1.0), (1.0, -2.0, 1.0))


@dataclass(frozen=True, slots=True)
class Whitener:
    """The square matrix D. Each row is a lag polynomial: `head` for the first, then `taps`."""

    taps: tuple[float, ...]
    head: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def differences(cls, order: int, *, free_start: bool = True) -> "Whitener":
        return cls(_DIFFERENCES[order], ((0.0,),) * order if free_start else ())

    @classmethod
    def stationary(cls, rho: float) -> "Whitener":
        """An AR(1) in its steady state. At ρ = 1 it is first differences with a free start."""
        return cls((1.0, -rho), ((sqrt(1.0 - rho * rho),),))

    @classmethod
    def integrated(cls, rho: float) -> "Whitener":
        """An ARIMA(1,1,0) that starts from zero."""
        return cls((1.0, -1.0 - rho, rho) if rho else (1.0, -1.0))

    @classmethod
    def persistent(cls, rho: float) -> "Whitener":
        """An ARIMA(1,1,0) with a free start, whose changes are in their steady state."""
        first = sqrt(1.0 - rho * rho)
        return cls(cls.integrated(rho).taps, ((0.0,), (first, -first)))

    @property
    def free_start(self) -> bool:
        """Whether a constant costs nothing."""
        return self.head[:1] == ((0.0,),)

    def log_determinant(self) -> float:
        """ln |D′D|, unless the start is free."""
        return 2 * sum(log(row[0]) for row in self.head)

    def innovations(self, z: Array) -> Array:
        """Dz along the last axis."""
        result = z.copy()
        for lag, tap in enumerate(self.taps[1:], 1):
            result[..., lag:] += tap * z[..., :-lag]
        for row, taps in enumerate(self.head[: z.shape[-1]]):
            result[..., row] = sum(tap * z[..., row - lag] for lag, tap in enumerate(taps))
        return result

    def gradient(self, z: Array) -> Array:
        """D′Dz along the last axis."""
        length = z.shape[-1]
        products = self.innovations(z)[..., None, :] * self._diagonals(length)[:, :length]
        result = products[..., 0, :]
        for lag in range(1, len(self.taps)):
            result[..., :-lag] += products[..., lag, lag:]
        return result

    def precision(self, length: int) -> Array:
        """D′D by diagonals: element (t, t + lag) is at `[lag, t]`."""
        diagonals = self._diagonals(length)
        bands = np.zeros((len(self.taps), length))
        for far in range(len(self.taps)):
            rows = diagonals[: far + 1, far : far + length]
            bands[: far + 1] += rows[far] * rows[::-1]
        return bands

    def _diagonals(self, length: int) -> Array:
        """Element (t, t − lag) of D at `[lag, t]`, and zeros for a few rows past the last."""
        diagonals = np.zeros((len(self.taps), length + len(self.taps)))
        diagonals.T[len(self.head) : length] = self.taps
        for row, taps in enumerate(self.head[:length]):
            diagonals[: len(taps), row] = taps
        return diagonals


@dataclass(frozen=True, slots=True, eq=False)
class Criterion:
    """What a method minimises.

    `scale` is s, or None for an additive method. `slack` is the variance of each benchmark's own
    error, in units of the innovations' variance; zero, or None for all, makes it binding.
    """

    whitener: Whitener
    scale: Array | None = None
    slack: Array | None = None


FIRST_DIFFERENCES = Criterion(Whitener.differences(1))


class Distributor:
    """The factorised first-order conditions. z is given, not chosen, in `pinned` periods."""

    def __init__(
        self, criterion: Criterion, benchmarks: Benchmarks, length: int, pinned: Mask | None = None
    ) -> None:
        self._whitener, self._windows, self._pinned = criterion.whitener, benchmarks.windows, pinned
        scale = np.ones(length) if criterion.scale is None else criterion.scale
        rows = scale[self._windows] * benchmarks.weights
        # Constraints of unit size keep the pivots the same in any unit of measurement.
        self._norms = np.abs(rows).sum(axis=1)
        self._norms[self._norms == 0] = 1.0
        self._rows = rows / self._norms[:, None]
        middle = self._windows.shape[1] // 2
        steps = np.ones(length, dtype=np.int64)
        steps[self._windows[:, middle]] = 2
        self._places = steps.cumsum() - 1
        self._multipliers = self._places[self._windows[:, middle]] - 1
        self._width = max(len(self._whitener.taps), middle + 1)
        slack = criterion.slack
        self._slack = 0.0 if slack is None else slack / self._norms / self._norms
        self._factors, self._pivots, status = dgbtrf(
            self._matrix(), self._width, self._width, overwrite_ab=True
        )
        if status:
            raise ModelError(
                "The benchmarks do not determine the estimate. Add benchmarks, or take fewer "
                "differences."
            )

    def _matrix(self) -> Array:
        """The system in LAPACK's band storage."""
        places, multipliers, diagonal = self._places, self._multipliers, 2 * self._width
        length = len(places)
        matrix = np.zeros((3 * self._width + 1, length + len(multipliers)), order="F")
        free = np.ones(length) if self._pinned is None else 1.0 - self._pinned
        bands = self._whitener.precision(length)
        matrix[diagonal, places] = np.where(free, bands[0], 1.0)
        for lag in range(1, min(len(bands), length)):
            early, late, band = places[:-lag], places[lag:], bands[lag, :-lag]
            matrix[diagonal + early - late, late] = band * free[:-lag]
            matrix[diagonal + late - early, early] = band * free[lag:]
        members = places[self._windows]
        distance = members - multipliers[:, None]
        matrix[diagonal - distance, members] = self._rows
        matrix[diagonal + distance, multipliers[:, None]] = self._rows * free[self._windows]
        matrix[diagonal, multipliers] = -self._slack
        return matrix

    def adjustments(self, gaps: Array, pins: Array | None = None) -> Array:
        """The z that closes the gaps Y − Cp, for a vector of gaps or for each row of a matrix."""
        return self._solve(gaps, pins)[..., self._places]

    def adjustments_and_pressure(self, gaps: Array, pins: Array) -> tuple[Array, Array]:
        """z, and how fast the criterion rises as each pinned z is raised."""
        solution = self._solve(gaps, pins)
        return solution[self._places], self._stationarity(solution)

    def log_determinant(self) -> float:
        """ln |D′D| + ln |CVC′|."""
        pivots = np.abs(self._factors[2 * self._width])
        return float(np.log(pivots).sum() + 2 * np.log(self._norms).sum())

    def _solve(self, gaps: Array, pins: Array | None) -> Array:
        right = np.zeros((*gaps.shape[:-1], self._factors.shape[1]))
        right[..., self._multipliers] = gaps / self._norms
        if pins is not None:
            right[self._places[self._pinned]] = pins[self._pinned]
        solution = self._substitute(right)
        if len(self._whitener.taps) > 2:
            # Forming D′D costs a second-order filter digits over long stretches without a
            # benchmark. One correction, with the error taken through D itself, wins them back.
            error = np.zeros_like(right)
            error[..., self._places] = self._stationarity(solution)
            if self._pinned is not None:
                error[..., self._places[self._pinned]] = 0.0
            solution -= self._substitute(error)
        return solution

    def _stationarity(self, solution: Array) -> Array:
        slope = self._whitener.gradient(solution[..., self._places])
        slope[..., self._windows] += self._rows * solution[..., self._multipliers, None]
        return slope

    def _substitute(self, right: Array) -> Array:
        solution: Array = dgbtrs(self._factors, self._width, self._width, right.T, self._pivots)[0]
        return solution.T


def distribute(preliminary: Array, criterion: Criterion, benchmarks: Benchmarks) -> Array:
    """The series closest to the preliminary one, by the criterion, that meets the benchmarks."""
    scale = criterion.scale
    if criterion.whitener.free_start and scale is not None and np.array_equal(preliminary, scale):
        # A multiple of the scale then costs nothing. Leaving it out avoids cancellation when
        # the indicator is in far larger units than the benchmarks.
        preliminary = np.zeros_like(preliminary)
    gaps = benchmarks.values - benchmarks.aggregate(preliminary)
    z = Distributor(criterion, benchmarks, len(preliminary)).adjustments(gaps)
    return preliminary + (z if scale is None else scale * z)
