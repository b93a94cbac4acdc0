"""Whole jobs, with Prefect and without it."""
