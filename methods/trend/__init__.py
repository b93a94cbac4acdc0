"""Trend extraction: the canonical ARIMA decomposition, and unobserved-components models."""

from .comparison import Comparison, compare_forecasts
from .components import Components
from .dhr import DhrFit, fit_dhr
from .extraction import extract_trend
from .fits import UnobservedFit
from .gtf import GtfFit, fit_gtf
from .models import ComponentModel
from .options import TREND_OPTIONS, check_options
from .records import fit_model, rebuild, refit
from .seasonality import residual_seasonality

__all__ = [
    "TREND_OPTIONS",
    "Comparison",
    "ComponentModel",
    "Components",
    "DhrFit",
    "GtfFit",
    "UnobservedFit",
    "check_options",
    "compare_forecasts",
    "extract_trend",
    "fit_dhr",
    "fit_gtf",
    "fit_model",
    "rebuild",
    "refit",
    "residual_seasonality",
]
