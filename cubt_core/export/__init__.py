"""Writes what a person takes away: labelled tables, the report, the workbook, pictures and code."""
