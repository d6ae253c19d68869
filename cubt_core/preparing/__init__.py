"""From the file that someone has to the table that they need: keep rows, roll up, pivot, and add columns.

A `Step` is a stored value. It describes itself in a sentence, runs on any Narwhals frame, and writes its SQL.
A `Preparation` is a model's steps, with the `Source` columns that they read.
"""
