"""X-11's filters and quality statistics, as an indicator's page names and shows them."""

_SETTINGS = {
    "henderson": "Terms of the Henderson trend filter",
    "sigma_lower": "Lower limit for extremes, in σ",
    "sigma_upper": "Upper limit for extremes, in σ",
}
_RATIOS = {
    "ic_ratio": "Irregular to trend (I/C) ratio",
    "msr": "Moving seasonality (I/S) ratio",
}
_QUALITY = {
    "m1": "M1: the irregular's share of quarterly change",
    "m2": "M2: the irregular's share of the variance",
    "m3": "M3: the irregular's movement against the trend's",
    "m4": "M4: autocorrelation in the irregular",
    "m5": "M5: time for the trend to outweigh the irregular",
    "m6": "M6: the irregular's movement against the seasonal's",
    "m7": "M7: moving against stable seasonality",
    "m8": "M8: fluctuation of the seasonal",
    "m9": "M9: drift of the seasonal",
    "m10": "M10: recent fluctuation of the seasonal",
    "m11": "M11: recent drift of the seasonal",
    "q": "Q: overall quality, acceptable up to 1",
    "q_without_m2": "Q without M2",
}


def x11_figure(name: str, value: float | None) -> tuple[str, str] | None:
    """The title and the text of a statistic, if it is one of X-11's own."""
    if value is None:
        return None
    if name.startswith("seasonal_filter"):
        season = name.removeprefix("seasonal_filter").replace("_", " of period ")
        return f"Seasonal filter{season}", f"3x{value:g}" if value else "stable"
    if name in _SETTINGS:
        return _SETTINGS[name], f"{value:g}"
    if name in _RATIOS:
        return _RATIOS[name], f"{value:.2f}"
    if name in _QUALITY:
        return _QUALITY[name], f"{value:.3f}" + " (above 1)" * (value > 1)
    return None
