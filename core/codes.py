"""Every code that a finding can have, by how much it matters. The manual gives their remedies.

Project files name codes under `[[accepted]]`, so none is ever removed.
"""


def _codes(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


ERRORS = _codes("bad-cell bad-file bad-input check-failed clash unread unresolved")
# The published figures are impossible, or are not what was asked for.
GRAVE = _codes("""
    identity-not-enforced identity-not-met model-rebased negative-estimate opposite-signs
    override-frozen restriction-incompatible restriction-overridden sign-changed units-jump
    override-on-data rule-not-met totals-disagree unlike-units year-to-date
""")
# The data or the settings may not be what the user thinks.
DOUBTS = _codes("""
    account-break account-without-table attributes-deleted break-unmatched codes-unchecked
    cell-absent cell-estimated
    dash-as-missing dash-as-zero data-unused date-order-assumed dates-as-written dates-within-year
    embargo-not-coded ends-early ends-not-estimated errors-unchecked figures-not-used fiscal-periods
    fiscal-years form-not-frozen frozen-figure-changed frozen-figure-missed frozen-forecast
    frozen-from-trial frozen-growth-moved frozen-start header-shifted incomplete-period
    indicator-backcast indicator-break indicator-changes-sign indicator-left-out
    indicator-moves-against indicators-ignored large-revision link-indicator-unused
    missing-benchmark misspelt-key mixed-seasons mixed-signals months-as-periods negative-adjusted
    negative-forecast not-adjusted not-compared not-publishable nothing-frozen numbers-as-keys
    names-as-keys percent-as-fraction
    periods-left-out pool-without-evidence price-base-unknown repeated-figures residual-seasonality
    restriction-missed series-clash short-rows similar-names stale-indicator starting-condition
    target-unattainable text-left-out too-short-for-seasons trend-omits-movement units-rescaled
    price-disagrees provisional-figure-moved residual-out-of-range rule-missed rule-not-applied
    published-far-off published-moved
    unstable-backcast unusual-growth values-withdrawn volume-not-frozen weak-indicator zeros-kept
    seasonal-break window-without-date holidays-disputed
""")
# Remarks on a model or a filter, which seldom move a published figure by much.
TECHNICAL = _codes("""
    auto-without-evidence effect-not-estimated few-benchmarks forecast-failed gaps-filled
    link-too-few-years many-outliers model-fallback model-outdated no-seasons not-backtested
    not-converged nvr-not-converged nvr-not-optimised origin-skipped outlier-at-end
    residual-trading-days rho-at-bound rho-not-converged rho-truncated seats-inadmissible
    trend-constant trend-fallback trend-leakage variance-assumed x11-m7 x11-not-seasonal
    x11-other-scale x11-q x11-stable x11-trend-not-positive
""")
NOTES = _codes("""
    accepted-unused actuals-left-out aggregated ar-damped auto-weights common-span empty-series
    encoding-assumed exact-fit extended-by-link forecast-without-variance formula-cut-short
    frozen-rescaled held-at-zero holidays-assumed identity-partly-covered incomplete-quarter
    holidays-regional months-shared
    indicator-has-price-steps indicator-weights link-in-differences monitoring-not-started
    no-forecast-function percent-as-points perfect-fit restriction-expired restriction-implied
    restriction-met rounding-gaps-remain rounding-gaps-taken-up sdmx-footer shared-root
    published-benchmarked published-left-out
    fixed-forecast-moved summary-left-out x11-no-statistics
""")
CODES = ERRORS | GRAVE | DOUBTS | TECHNICAL | NOTES

# Warnings that have one cause when accounts get them from one indicator.
OF_AN_INDICATOR = _codes("""
    indicator-backcast indicator-changes-sign indicator-moves-against indicators-ignored
    link-indicator-unused no-seasons trend-omits-movement weak-indicator zeros-kept
""")
# Those that have one cause when many series get them: a setting, a new file or a new benchmark.
OF_THE_PROJECT = TECHNICAL | _codes("""
    account-without-table ends-early form-not-frozen frozen-figure-changed frozen-forecast
    frozen-growth-moved holidays-disputed large-revision residual-seasonality values-withdrawn
    volume-not-frozen
""")
# Those that have one cause when many series get them for one period, such as a shock.
OF_ONE_PERIOD = _codes("account-break indicator-break stale-indicator unusual-growth")
# Warnings on how a whole file is read. Any other warning on a file is about some of its cells.
OF_A_WHOLE_FILE = _codes("""
    date-order-assumed dates-as-written dates-within-year errors-unchecked fiscal-periods
    fiscal-years header-shifted months-as-periods names-as-keys numbers-as-keys
""")


def weight(code: str, effect: float | None) -> float:
    """The share of a figure by which a warning is ranked: its effect, or a stand-in for it."""
    if code in TECHNICAL:
        return 0.0
    if code in GRAVE:
        return max(effect or 0.0, 1.0)
    return 0.002 if effect is None else max(effect, 1e-6)
