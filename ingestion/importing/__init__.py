"""Seasonal models that other programs keep, as tables for the project file."""
