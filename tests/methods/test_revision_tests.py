"""The tests of bias, news and noise, against statsmodels."""

import numpy as np
import pytest

from trimestra.audit.revisions import revision_statistics


@pytest.mark.parametrize("truth", ["news", "noise"])
def test_news_and_noise_are_told_apart(truth):
    import statsmodels.api as sm

    known, error = np.random.default_rng(3).normal(0.5, 1, (2, 60))
    first, latest = (known, known + error) if truth == "news" else (known + error, known)
    found = revision_statistics(np.column_stack([first, latest]))
    assert (found.news_p_value > 0.05, found.noise_p_value > 0.05) == (
        truth == "news",
        truth == "noise",
    )
    for regressors, own in (
        (sm.add_constant(first), (found.news_slope, found.news_p_value)),
        (sm.add_constant(latest), (found.noise_slope, found.noise_p_value)),
        (np.ones(60), (found.mean, found.p_value)),
    ):
        options = {"maxlags": 3, "use_correction": True}
        fit = sm.OLS(latest - first, regressors).fit(cov_type="HAC", cov_kwds=options, use_t=True)
        assert own == pytest.approx((fit.params[-1], fit.pvalues[-1]))
