"""The paper's three stages: `grow`, `prune` and `join`. `cubt_core.pipeline` runs them in order.

`splitting` finds a node's best split, and `dissimilarity` measures two sets of rows.
`searching` and `batches` find the same splits faster, for many nodes at once.
`method` lists what a method must decide, and `published` decides it as the paper does.
"""
