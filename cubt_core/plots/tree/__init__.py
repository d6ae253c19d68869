"""The picture of a tree, which the app, the report, the notebook and the downloads share.

`picture` says what it shows, with the `histograms` of its splits. `fitting` chooses a `layout` that suits the room,
and `drawing` writes that as SVG, with the `stage_marks` of pruning and joining.
"""
