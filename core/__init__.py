"""Errors, findings, periods, series and charts: what every other layer builds on."""
