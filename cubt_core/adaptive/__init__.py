"""The adaptive method says where the rows are placed before the tree is grown, and how two groups are compared.

A *division* is one way of sharing the rows out among k groups. Read the modules in this order:

1. `method` gives the three stages their defaults, their splits (`cuts`) and their dissimilarity (`ward`).
2. `placement` gives each row its coordinates: its memberships of the table's groups, or else its principal components.
   `training` chooses the rows and columns that it works on.
3. `search` decides whether there are groups. `candidates` proposes a division for each k, from `mixture` models and
   the graph of `neighbours`. It is believed if there are `valleys` between its groups, or if it follows `shapes`.
   The graph and the valleys see the rows with a little noise added (`jitter`), so that rounding makes no groups.
"""
