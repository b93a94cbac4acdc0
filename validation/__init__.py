"""The project file, the table schemas and the checks across series."""
