"""Whole jobs, with Prefect and without it."""

import os

# Prefect reads this as it is imported, which every module here does later than this line.
os.environ["DO_NOT_TRACK"] = "1"
