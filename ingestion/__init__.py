"""Readers for files as publishers serve them and as people save them."""
