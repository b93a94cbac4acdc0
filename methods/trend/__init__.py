"""Trend extraction: the canonical ARIMA decomposition, and unobserved-components models."""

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
    "ComponentModel",
    "Components",
    "DhrFit",
    "GtfFit",
    "UnobservedFit",
    "check_options",
    "extract_trend",
    "fit_dhr",
    "fit_gtf",
    "fit_model",
    "rebuild",
    "refit",
    "residual_seasonality",
]
