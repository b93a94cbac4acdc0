"""Trend extraction: the canonical ARIMA decomposition, and unobserved-components models."""

from .components import Components
from .extraction import extract_trend
from .models import ComponentModel
from .options import TREND_OPTIONS, check_options
from .seasonality import residual_seasonality

__all__ = [
    "TREND_OPTIONS",
    "ComponentModel",
    "Components",
    "check_options",
    "extract_trend",
    "residual_seasonality",
]
