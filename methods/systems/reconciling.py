"""Moving preliminary accounts as little as possible, so that they add up."""

import math
from collections.abc import Collection, Mapping
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.errors import InputError, suggestion
from ...core.findings import Finding
from ...core.periods import bounds, parse_label
from ...core.series import Array, TimeSeries
from . import review
from .algebra import scale_columns
from .balancing import balance, rounding_gaps
from .criteria import CRITERIA, Criterion
from .equations import Equations, eliminate
from .gaps import BROKEN_BY_FIGURES, DEFAULT_TOLERANCE, NOISE, Gap, Tolerance
from .identities import Identities, as_identities, check_identities, top_totals
from .inputs import Conversions, Table, as_named_series, check_complete, check_names, conversion_of
from .panel import Benchmarks, Mask, Panel, benchmark_rows, identity_rows, lay_out
from .projection import Projection
from .redundancy import find_redundancy
from .result import Reconciliation


def reconcile(
    series: Table,
    identities: Identities,
    *,
    method: str = "denton",
    annual: "Table | None" = None,
    annual_covariance: Mapping[str, ArrayLike] | None = None,
    conversion: Conversions = "sum",
    fixed: Collection[str] | None = None,
    reliability: Mapping[str, float] | None = None,
    derived: Collection[str] = (),
    preserve_annual_totals: bool = True,
    tolerance: float = DEFAULT_TOLERANCE,
    absolute_tolerance: float = 0.0,
    frozen_before: "str | int | pd.Period | None" = None,
) -> Reconciliation:
    """Make every identity hold in every period, and keep every annual total.

    `method` is `denton`, which preserves each account's movement, or `raking`.

    `annual` gives the figures to keep. An account without an entry keeps the totals of its own
    complete years, unless `preserve_annual_totals` is false. `annual_covariance` gives variances or
    a covariance matrix for an account's last figures, which may then move. The others may break an
    identity by `tolerance`, a share of its largest term, or by `absolute_tolerance`.

    `fixed` accounts do not move; under raking they default to the topmost totals. An account with
    a higher `reliability` moves less. `derived` accounts are computed from an identity. Periods
    before `frozen_before`, and accounts in no identity, are returned as they are.
    """
    if method not in CRITERIA:
        hint = suggestion(str(method), CRITERIA)
        raise InputError(f"{method!r} is not a method of reconciliation.{hint}")
    criterion, allowed = CRITERIA[method], Tolerance(tolerance, absolute_tolerance)
    preliminary, listed = as_named_series(series, "series"), as_identities(identities)
    published = {} if annual is None else as_named_series(annual, "annual")
    derived, reliability, soft = _names(derived), reliability or {}, annual_covariance or {}
    if fixed is None:
        tops = top_totals(listed) if criterion.fixes_totals else []
        fixed = [name for name in tops if name not in reliability and name not in derived]
    fixed = _names(fixed)
    check_identities(listed, accounts=preliminary, derived=derived, fixed=fixed)
    known = {*preliminary, *derived}
    check_names("fixed", fixed, known)
    check_names("reliability", reliability, known)
    check_names("annual", published, known)
    check_names("annual_covariance", soft, known)
    check_names("conversion", conversion if isinstance(conversion, Mapping) else (), known)
    estimated = {name: one for name, one in preliminary.items() if name not in derived}
    check_complete(estimated.values())

    equations = eliminate(listed, derived)
    results, kept = dict(estimated), {}
    gaps: list[Gap] = []
    findings: list[Finding] = []
    if listed:
        members = [estimated[name] for name in equations.accounts]
        given = _own_totals(members, conversion, published) if preserve_annual_totals else {}
        given |= {name: published[name] for name in equations.accounts if name in published}
        panel = lay_out(members, [conversion_of(conversion, one.name) for one in members], given)
        benchmarks, frozen = benchmark_rows(panel, given), _frozen(panel, frozen_before)
        unlocked = panel.present & ~frozen & np.array([[n not in fixed] for n in panel.names])
        scales = _scales(panel, benchmarks, unlocked, criterion, reliability)
        values, figures, gaps = _solve(
            panel, equations, benchmarks, frozen, unlocked, scales, criterion, soft, allowed
        )
        results |= _unpack(panel, equations, values)
        kept = _kept(panel, benchmarks, figures)
        sizes = _unmoved_sizes(panel, equations, values, frozen, fixed)
        gaps += review.figure_gaps(results, published, conversion, sizes, allowed)
        findings += review.gap_findings(gaps)
        findings += review.span_findings(panel, equations)
        findings += review.sign_findings(panel, values)
        findings += review.frozen_findings(panel, benchmarks, frozen, allowed)
    changes = {
        name: one.with_values(results[name].values - one.values) for name, one in estimated.items()
    }
    ordered = {name: results[name] for name in (*preliminary, *derived)}
    return Reconciliation(method, ordered, changes, kept, tuple(gaps), tuple(findings))


def _solve(
    panel: Panel,
    equations: Equations,
    benchmarks: Benchmarks,
    frozen: Mask,
    unlocked: Mask,
    scales: Array,
    criterion: Criterion,
    soft: Mapping[str, ArrayLike],
    tolerance: Tolerance,
) -> tuple[Array, Array, list[Gap]]:
    """The reconciled cells, the figures that they meet, and the rounding gaps."""
    rows = identity_rows(panel, equations.weights, frozen)
    redundancy = find_redundancy(panel, benchmarks, rows, scales > 0)
    balanced = balance(panel, benchmarks, rows, redundancy, scales > 0, soft)
    gaps = rounding_gaps(panel, equations, benchmarks, balanced, rows.active)
    tolerance.enforce(gaps, BROKEN_BY_FIGURES)
    cells, independent = panel.values.ravel(), rows.matrix[np.flatnonzero(redundancy.kept)]
    projection = Projection(
        scale_columns(benchmarks.matrix, scales.ravel()),
        balanced.values - benchmarks.matrix @ cells,
        scale_columns(independent, scales.ravel()),
        -(independent @ cells),
    )
    anchored = np.bincount(benchmarks.accounts, minlength=len(panel.names)) > 0
    moves = criterion.solve(projection, panel, unlocked, anchored)
    values = panel.values + scales * moves.reshape(scales.shape)
    gaps += review.remaining_gaps(panel, equations, values, rows.active, tolerance)
    return values, balanced.values, gaps


def _names(given: Collection[str]) -> dict[str, None]:
    """An ordered set. A lone name is not a collection of letters."""
    return dict.fromkeys([given] if isinstance(given, str) else given)


def _own_totals(
    members: list[TimeSeries], conversions: Conversions, published: Collection[str]
) -> dict[str, TimeSeries]:
    return {
        one.name: one.aggregate("A", conversion_of(conversions, one.name))
        for one in members
        if one.name not in published and one.frequency != "A"
    }


def _frozen(panel: Panel, before: "str | int | pd.Period | None") -> Mask:
    first = panel.start if before is None else bounds(*parse_label(str(before)), panel.frequency)[0]
    return np.arange(panel.start, panel.start + panel.periods) < first


def _scales(
    panel: Panel,
    benchmarks: Benchmarks,
    unlocked: Mask,
    criterion: Criterion,
    reliability: Mapping[str, float],
) -> Array:
    """How far each cell moves for a unit of z. A zero in a series of one sign stays zero."""
    for name, weight in reliability.items():
        if not isinstance(weight, Real) or not 0 < float(weight) < math.inf:
            raise InputError(
                f"The reliability of {name!r} is {weight!r}. Give a positive number, or fix the "
                "account."
            )
    sizes, totals = np.abs(panel.values), benchmarks.matrix
    additive = (panel.values < 0).any(axis=1) & (panel.values > 0).any(axis=1)
    additive &= criterion.additive_across_zero
    # Zeros cannot be scaled up to an annual figure that is not zero.
    needed = np.abs(benchmarks.values - totals @ panel.values.ravel())
    starved = (totals @ (sizes * unlocked).ravel() == 0) & (totals @ (1.0 * unlocked.ravel()) > 0)
    starved &= needed > NOISE * np.abs(benchmarks.values)
    additive[benchmarks.accounts[starved]] = True
    typical = sizes.sum(axis=1) / panel.present.sum(axis=1)
    np.maximum.at(typical, benchmarks.accounts[starved], (needed / totals.sum(axis=1))[starved])
    sizes[additive] = typical[additive, None]
    weights = np.array([[reliability.get(name, 1.0)] for name in panel.names])
    return np.asarray(sizes**criterion.power / np.sqrt(weights) * unlocked)


def _unpack(panel: Panel, equations: Equations, values: Array) -> dict[str, TimeSeries]:
    cells = np.where(panel.present, values, np.nan)
    rows = np.vstack([cells, equations.formulas @ cells])
    names = (*panel.names, *equations.derived)
    series = {
        name: panel.series(row, name).trimmed() for name, row in zip(names, rows, strict=True)
    }
    for name in equations.derived:
        if not len(series[name]):
            raise InputError(
                f"The account {name!r} cannot be derived, since the other accounts of its "
                "identity have no period in common. Extend them."
            )
    return series


def _kept(panel: Panel, benchmarks: Benchmarks, figures: Array) -> dict[str, TimeSeries]:
    ends = np.searchsorted(benchmarks.accounts, np.arange(len(panel.names) + 1))
    kept = {}
    for name, first, end in zip(panel.names, ends[:-1], ends[1:], strict=True):
        if name in benchmarks.given:
            values = benchmarks.given[name].values.copy()
            values[benchmarks.places[first:end]] = figures[first:end]
            kept[name] = benchmarks.given[name].with_values(values)
    return kept


def _unmoved_sizes(
    panel: Panel, equations: Equations, values: Array, frozen: Mask, fixed: Collection[str]
) -> dict[str, TimeSeries]:
    """For the periods not frozen, the size of each fixed account and each derived one's terms."""
    amounts = np.where(frozen, np.nan, np.abs(values))
    sizes = {name: amounts[at] for at, name in enumerate(panel.names) if name in fixed}
    formulas = equations.formulas
    for name, first, end in zip(
        equations.derived, formulas.indptr, formulas.indptr[1:], strict=False
    ):
        terms = formulas.data[first:end, None] * values[formulas.indices[first:end]]
        largest = np.maximum(np.abs(terms).max(axis=0, initial=0.0), np.abs(terms.sum(axis=0)))
        sizes[name] = np.where(frozen, np.nan, largest)
    return {name: panel.series(size) for name, size in sizes.items()}
