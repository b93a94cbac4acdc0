"""Quarterly national accounts from annual figures and indicators.

The public names are loaded on first use, so that the command line starts at once.
"""

from importlib import import_module, metadata
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.errors import TrimestraError as TrimestraError
    from .flows.direct import run as run
    from .ingestion.reader import read_series as read_series
    from .methods.arima import Calendar as Calendar
    from .methods.arima import fit_arima as fit_arima
    from .methods.disaggregation import backtest as backtest
    from .methods.disaggregation import disaggregate as disaggregate
    from .methods.forecasting import LinearRestrictions as LinearRestrictions
    from .methods.forecasting import Restriction as Restriction
    from .methods.forecasting import monitor as monitor
    from .methods.systems import Identity as Identity
    from .methods.systems import chain_link as chain_link
    from .methods.systems import chain_total as chain_total
    from .methods.systems import contributions as contributions
    from .methods.systems import reconcile as reconcile
    from .methods.systems import unchain as unchain
    from .methods.trend import compare_forecasts as compare_forecasts
    from .methods.trend import extract_trend as extract_trend
    from .methods.trend import fit_dhr as fit_dhr
    from .methods.trend import fit_gtf as fit_gtf
    from .storage import open_store as open_store

try:
    __version__ = metadata.version("trimestra")
except metadata.PackageNotFoundError:
    __version__ = "0+uninstalled"

_BY_HOME = {
    "core.errors": "TrimestraError",
    "flows.direct": "run",
    "ingestion.reader": "read_series",
    "methods.arima": "Calendar fit_arima",
    "methods.disaggregation": "backtest disaggregate",
    "methods.forecasting": "LinearRestrictions Restriction monitor",
    "methods.systems": "Identity chain_link chain_total contributions reconcile unchain",
    "methods.trend": "compare_forecasts extract_trend fit_dhr fit_gtf",
    "storage": "open_store",
}
_HOMES = {name: home for home, names in _BY_HOME.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
