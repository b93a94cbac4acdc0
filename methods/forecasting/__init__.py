"""Forecasts under outside restrictions."""
