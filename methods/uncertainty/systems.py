"""The margins of accounts after each pass: their identities, judgement, and frozen periods."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.series import Array, TimeSeries
from ..systems.equations import weight_matrix
from ..systems.layout import Rules, Statement, Values
from .identities import reconciled_margins
from .independent import own_paths
from .paths import Z95, Margins, narrowed

# A smaller share of a margin is the rounding left where an identity decides a figure.
_NOTHING_LEFT = 1e-6


class Uncertain(NamedTuple):
    values: TimeSeries
    margins: Margins

    @property
    def paths(self) -> Array:
        """Those of its errors, over all its periods."""
        margins = Margins(*(row[None] for row in self.margins))
        return np.asarray(own_paths(self.values.values[None], margins, len(self.values) + 1)[0].T)

    def variance(self, statement: Statement) -> float:
        """That of the figure which a statement is about."""
        return float(((self.paths @ _weights(statement, self.values)) ** 2).sum())


def after_identities(
    preliminary: Mapping[str, Uncertain], published: Values, rules: Rules
) -> dict[str, Margins]:
    first, last = _span(published.values())
    estimated, sums = rules.equations.accounts, rules.equations.sums
    values, margins = stacked([preliminary[name] for name in estimated], first, last)
    made = weight_matrix([sums.get(name, {name: 1.0}) for name in published], estimated)
    constraints = sparse.vstack([rules.equations.weights, _like_identities(rules)], format="csr")
    constraints = constraints[np.flatnonzero(np.diff(constraints.indptr))]
    final = np.array([series.window(first, last).values for series in published.values()])
    return _by_name(reconciled_margins(values, margins, constraints, made, final), published, first)


def _like_identities(rules: Rules) -> sparse.csr_array:
    """The rules that say what an identity could. The true figures meet those too."""
    plain = [
        {term.name: term.weight for term in rule.terms}
        for rule in rules.constraints
        if rule.is_equation and not (rule.has_lags or rule.target or rule.first or rule.last)
    ]
    equations = rules.equations
    parts = sparse.vstack([sparse.eye_array(len(equations.accounts)), equations.formulas])
    return sparse.csr_array(weight_matrix(plain, (*equations.accounts, *equations.derived)) @ parts)


def after_judgement(
    before: Mapping[str, Uncertain],
    after: Values,
    rules: Rules,
    common: Sequence[tuple[Statement, float]],
    own: Sequence[Statement],
) -> dict[str, Margins]:
    """Statements narrow their own accounts, and through the identities the others.

    The `common` ones are on the headline form, each with the variance of its figure there. The
    others are this form's `own`.
    """
    first, last = _span(after.values())
    old, margins = stacked(list(before.values()), first, last)
    values = np.array([after[name].window(first, last).values for name in before])
    unjudged = np.array(Margins.of(own_paths(old, margins, 2).transpose(0, 2, 1), values, 1.0))
    judged = unjudged.copy()
    for row, (name, account) in enumerate(before.items()):
        shared = [pair for pair in common if pair[0].origin.series == name]
        exact = [(_weights(one, after[name]), np.inf) for one in own if one.origin.series == name]
        if shared or exact:
            span = slice(account.values.start - first, account.values.end + 1 - first)
            paths = narrowed(_moved_with_headline(account, after[name], shared), exact)
            judged[:, row, span] = Margins.of(paths, after[name].values, 1.0)
    if rules.identities and (common or own):
        # The margins already allow for the identities. Apply only the further reduction that is
        # due to the statements.
        weights = weight_matrix([identity.weights for identity in rules.identities], before)
        same = sparse.eye_array(len(before), format="csr")
        narrow, wide = (
            np.array(reconciled_margins(values, Margins(*version), weights, same, values))
            for version in (judged, unjudged)
        )
        ratios = np.divide(narrow, wide, out=np.ones(wide.shape), where=wide > 0)
        judged = np.minimum(judged, np.where(ratios < _NOTHING_LEFT, 0.0, ratios) * unjudged)
    return _by_name(Margins(*judged), {name: after[name] for name in before}, first)


def after_freezing(fresh: Uncertain, published: TimeSeries, observed: bool) -> Margins:
    """The distance that frozen periods keep an estimate from the best one is error too."""
    values, margins = stacked([fresh], published.start, published.end)
    distance = 0 * values if observed else values - published.values
    return Margins(*np.hypot(np.array(margins)[:, 0], Margins.of(distance, published.values)))


def _moved_with_headline(
    before: Uncertain, after: TimeSeries, common: Iterable[tuple[Statement, float]]
) -> Array:
    """Of two forms, the less certain has the other's error and more, such as that of the seasons.

    So a statement on the headline tells less about a form that is more certain. That form is moved
    by the whole amount, and the rest of the move is error.
    """
    explained, least = [], 1.0
    for statement, variance in common:
        if variance:
            shared, noise = min(before.variance(statement), variance), (Z95 * statement.sd) ** 2
            explained.append((_weights(statement, after), shared**2 / (variance + noise)))
            least = min(least, shared / variance)
    surplus = Z95 * (1 - least) * (after.values - before.values.values)
    return np.vstack([narrowed(before.paths, explained), surplus])


def _weights(statement: Statement, span: TimeSeries) -> Array:
    return np.array([statement.weights.get(at, 0.0) for at in range(span.start, span.end + 1)])


def _span(every: Collection[TimeSeries]) -> tuple[int, int]:
    return min(series.start for series in every), max(series.end for series in every)


def _by_name(margins: Margins, series: Values, first: int) -> dict[str, Margins]:
    found = {}
    for row, (name, own) in enumerate(series.items()):
        span = slice(own.start - first, own.end + 1 - first)
        found[name] = Margins(margins.level[row, span], margins.growth[row, span])
    return found


def stacked(parts: Sequence[Uncertain], first: int, last: int) -> tuple[Array, Margins]:
    """A row for each series, with NaN outside its span."""
    rows = [
        [values.with_values(row).window(first, last).values for row in (values.values, *margins)]
        for values, margins in parts
    ]
    values, level, growth = np.array(rows).swapaxes(0, 1)
    return values, Margins(level, growth)
