"""Restricted forecasts, the annual link and target monitoring."""

from .free import FreeForecast

__all__ = ["FreeForecast"]
