"""Seasonal ARIMA models: estimation, automatic choice, forecasts and the forecast function."""

from .fitting import fit_arima, fit_or_fall_back, from_record, refit
from .forecast_function import ForecastFunction
from .options import OPTION_NAMES, check_options
from .result import ArimaFit

__all__ = [
    "OPTION_NAMES",
    "ArimaFit",
    "ForecastFunction",
    "check_options",
    "fit_arima",
    "fit_or_fall_back",
    "from_record",
    "refit",
]
