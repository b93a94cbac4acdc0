"""Seasonal ARIMA models with regression effects."""
