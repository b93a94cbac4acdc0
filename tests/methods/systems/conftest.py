import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space

from trimestra.methods.systems import Identity


@pytest.fixture
def nested():
    return [
        Identity("gdp", {"demand": 1, "exports": 1, "imports": -1}),
        Identity("demand", ["consumption", "inventories"]),
    ]


@pytest.fixture
def disturb():
    """Add noise that leaves the sum of each complete year as it is."""

    def apply(truth, seed=0):
        noise = 0.02 * truth.abs() * np.random.default_rng(seed).normal(size=truth.shape)
        return truth + noise - noise.groupby(truth.index.year).transform("mean")

    return apply


@pytest.fixture
def economy():
    """Accounts that meet the `nested` identities. Inventories change sign."""

    def build(periods=24, freq="Q"):
        rng = np.random.default_rng(1)
        index = pd.period_range("2010-01", periods=periods, freq=freq)
        walks = np.exp(np.cumsum(rng.normal(0.005, 0.03, (periods, 3)), axis=0)) * [700, 200, 250]
        frame = pd.DataFrame(walks, index, ["consumption", "exports", "imports"])
        frame["inventories"] = rng.normal(0, 15, periods)
        frame["demand"] = frame.consumption + frame.inventories
        frame["gdp"] = frame.demand + frame.exports - frame.imports
        return frame

    return build


@pytest.fixture
def preliminary(economy, disturb):
    return disturb(economy())


@pytest.fixture
def years():
    def totals(frame):
        return frame.groupby(frame.index.asfreq("Y")).sum(min_count=1)

    return totals


@pytest.fixture
def assert_adds_up():
    def check(frame, identities):
        for identity in identities:
            terms = (frame[list(identity.accounts)] * pd.Series(identity.weights)).dropna()
            assert len(terms)
            assert (terms.sum(axis=1).abs() <= 1e-10 * terms.abs().max(axis=1)).all(), identity

    return check


@pytest.fixture
def dense_denton():
    """Minimise the sum of squared changes in (y - x) / |x| over a basis of all solutions."""

    def solve(frame, identities, annual, weights=(1, 1, 1, 1), locked=None, reliability=None):
        count, periods, size = frame.shape[1], len(frame), len(weights)
        x = frame.to_numpy().T
        crosses = (x.min(axis=1) < 0) & (x.max(axis=1) > 0)
        scale = np.where(crosses[:, None], np.abs(x).mean(axis=1, keepdims=True), np.abs(x))
        signs = [[one.weights.get(name, 0) for name in frame] for one in identities]
        rows = list(np.kron(signs, np.eye(periods)))
        targets = [0.0] * len(rows)
        for name in annual:
            for year, figure in enumerate(annual[name]):
                row = np.zeros((count, periods))
                row[frame.columns.get_loc(name), year * size : (year + 1) * size] = weights
                rows.append(row.ravel())
                targets.append(figure)
        if locked is not None:
            cells = locked.to_numpy().T.ravel()
            rows += list(np.eye(x.size)[cells])
            targets += list(x.ravel()[cells])
        constraints = np.array(rows) * scale.ravel()
        start = np.linalg.lstsq(constraints, targets - np.array(rows) @ x.ravel(), rcond=1e-12)[0]
        trust = np.sqrt([(reliability or {}).get(name, 1) for name in frame])
        difference = np.kron(np.diag(trust), np.diff(np.eye(periods), axis=0))
        basis = null_space(constraints, rcond=1e-12)
        z = start - basis @ np.linalg.lstsq(difference @ basis, difference @ start)[0]
        return pd.DataFrame((x + scale * z.reshape(x.shape)).T, frame.index, frame.columns)

    return solve
