"""Bytes to a `Table`: typed columns with roles."""
