"""Trend extraction."""
