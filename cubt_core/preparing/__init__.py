"""From the table that someone has to the table that they need: keep rows, roll up, pivot, and add columns.

A `Step` is a stored value that takes a typed table and gives one. A `Preparation` is a model's steps, with the
columns of the file that they read.
"""
