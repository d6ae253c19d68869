"""The method. `pipeline` runs the paper's three stages, which are `grow`, `prune` and `join`.

`splitting` finds a node's best split, and `dissimilarity` measures two sets of rows; `searching` and `batches`
do the same for many nodes. `adaptive.steps` is our own third stage.
`edits` are a person's changes to the finished tree.
"""
