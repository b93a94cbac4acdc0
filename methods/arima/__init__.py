"""Seasonal ARIMA models: estimation, automatic choice, forecasts and the forecast function."""

from .fitting import fit_arima, fit_or_fall_back, from_record, refit
from .forecast_function import ForecastFunction
from .holiday_dates import Dates, Day
from .limits import Limits, read_limits
from .national_calendar import NO_COUNTRY, Calendar
from .options import ArimaOptions
from .result import ArimaFit
from .specification import Regressors, window_terms
