"""The series, the period and the value of each cell of a table."""
