"""From a grid to its series.

Each value has a period and some keys, and takes each from its row or from its column. Three steps
find them, and each imports only those before it. `time` chooses the line of periods, an `Axis`, and
reads it as a `Timeline`; a row is examined as a column of the turned grid. `tables` gives every
other line a role, by rules or as the user states, and ends in a `Table`. `series` groups the cells
by their keys, names the groups and reads the numbers. No step revises an earlier one, except that
a key of an annual table may turn out to hold its quarters or months.
"""
