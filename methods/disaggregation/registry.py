"""The table of methods, and what can be said about a call before there are any data."""

from functools import partial
from typing import Any

from ...core.errors import InputError, problems_of, suggestion
from . import (
    auto,
    bassie,
    cholette_dagum,
    denton,
    growth_link,
    grp,
    regression,
    trend_methods,
    two_steps,
)
from .averaging import averaged
from .method import Method, Requirements, Settings

METHODS: dict[str, Method] = {
    "auto": auto.AUTO,
    "bassie": bassie.BASSIE,
    "boot-feibes-lisman": denton.BOOT_FEIBES_LISMAN,
    "cholette-dagum": cholette_dagum.CHOLETTE_DAGUM,
    "chow-lin": regression.CHOW_LIN,
    "denton": denton.DENTON,
    "denton-cholette": denton.DENTON_CHOLETTE,
    "dynamic": regression.DYNAMIC,
    "fernandez": regression.FERNANDEZ,
    "ginsburgh": trend_methods.GINSBURGH,
    "growth-link": growth_link.GROWTH_LINK,
    "grp": grp.GRP,
    "lisman-sandee": trend_methods.LISMAN_SANDEE,
    "litterman": regression.LITTERMAN,
    "ols": regression.OLS,
    "two-steps": two_steps.TWO_STEPS,
    "uniform": denton.UNIFORM,
    "vangrevelinghe": trend_methods.VANGREVELINGHE,
}
METHOD_NAMES = tuple(METHODS)

_NAMES_IN_R = {"h": "differences", "lambda": "power", "to_freq": "to", "truncated_rho": "rho_floor"}


def option_names(method: str | None = None) -> tuple[str, ...]:
    """The options of one method, or of all."""
    chosen = METHODS.values() if method is None else [METHODS[method]]
    return tuple(sorted({name for entry in chosen for name in entry.options.names()}))


def is_pooled(options: Settings, n_indicators: int) -> bool:
    """Whether a call makes one estimate for each of several indicators."""
    return n_indicators > 1 and options.get("combine") == "average"


def method_for(name: str, options: Settings, n_indicators: int) -> Method:
    return averaged(name, METHODS[name]) if is_pooled(options, n_indicators) else METHODS[name]


def read_settings(method: str, options: Settings, n_indicators: int) -> dict[str, Any]:
    """Every option of a call. All that is wrong with it, whatever the data, is raised together."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"Unknown method {method!r}.{_nearest_method(str(method))}")
    pooled = is_pooled(options, n_indicators)
    n_indicators = 1 if pooled else n_indicators
    entry, problems = METHODS[method], _count_problems(method, n_indicators)
    if pooled and options.get("coefficients") is not None:
        problems.append(
            "With combine = 'average' each indicator has coefficients of its own, so they cannot "
            "be given. Drop one of the two."
        )
    try:
        settings = entry.options.read(options, method, partial(_hint, method)).settings()
    except InputError as error:
        problems += error.problems
    if problems := problems or entry.conflicts(settings, n_indicators):
        raise InputError(*problems)
    return settings


def check_options(method: str, options: Settings, n_indicators: int) -> list[str]:
    return problems_of(read_settings, method, options, n_indicators)


def requirements(method: str, options: Settings, n_indicators: int) -> Requirements:
    """What the data must be like for this call."""
    settings = read_settings(method, options, n_indicators)
    return method_for(method, settings, n_indicators).needs(settings, n_indicators)


def _nearest_method(given: str) -> str:
    """R's tempdisagg joins the estimator of ρ to the method's name, and it must not be lost."""
    for name in METHODS:
        if "estimator" in option_names(name) and given.startswith(f"{name}-"):
            return f" Use {name!r}, with the option estimator = {given[len(name) + 1 :]!r}."
    return suggestion(given, METHODS)


def _count_problems(method: str, count: int) -> list[str]:
    entry = METHODS[method]
    if count < entry.least_indicators:
        return [f"The method {method} needs an indicator. Give one, or use denton-cholette."]
    if entry.most_indicators == 0 and count:
        return [f"The method {method} takes no indicator. Leave it out, or use denton-cholette."]
    if entry.most_indicators is not None and count > entry.most_indicators:
        return [
            f"The method {method} takes one indicator, not {count}. Keep one, or set "
            "combine = 'average' to make an estimate from each and average them."
        ]
    return []


def _hint(method: str, name: str) -> str:
    if name in _NAMES_IN_R:
        return f" Did you mean {_NAMES_IN_R[name]!r}?"
    owners = ", ".join(other for other in METHODS if name in option_names(other))
    own = ", ".join(option_names(method))
    return f" That belongs to {owners}. The options of {method} are: {own}." if owners else ""
