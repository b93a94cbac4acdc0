"""The statistics. Nothing here reads or writes a file."""
