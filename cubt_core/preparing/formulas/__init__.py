"""Formulas such as `[Quantity] * [Price]`. No text is ever evaluated.

`syntax` parses the text, `meaning` checks it against the columns and gives a `tree.Node`, and that tree is written out
for each engine: in `tree` for frames and as SQL, and in `export/sheet_formulas.py` for a spreadsheet.
"""
