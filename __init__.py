"""Quarterly national accounts from annual figures and indicators.

The public names are loaded on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.errors import TrimestraError as TrimestraError
    from .ingestion import read_series as read_series
    from .methods.arima import fit_arima as fit_arima
    from .methods.disaggregation import disaggregate as disaggregate
    from .methods.forecasting import LinearRestrictions as LinearRestrictions
    from .methods.forecasting import Restriction as Restriction
    from .methods.trend import extract_trend as extract_trend

__version__ = "0.1.0"

_HOMES = {
    "LinearRestrictions": "methods.forecasting",
    "Restriction": "methods.forecasting",
    "TrimestraError": "core.errors",
    "backtest": "methods.disaggregation",
    "chain_link": "methods.systems",
    "compare_forecasts": "methods.trend",
    "contributions": "methods.systems",
    "disaggregate": "methods.disaggregation",
    "extract_trend": "methods.trend",
    "fit_arima": "methods.arima",
    "open_store": "storage",
    "read_series": "ingestion",
    "reconcile": "methods.systems",
    "unchain": "methods.systems",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
