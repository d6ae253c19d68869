"""The adaptive method: where the rows are placed before the tree is grown, and how two groups are compared.

Read it in this order:

1. `method` gives the three stages their defaults, their splits (`cuts`) and their dissimilarity (`ward`).
2. `placement` gives each row its coordinates: its shares in the table's groups, or else its principal components.
3. `search` decides whether there are groups. `candidates` proposes a division for each k, from `mixture` models and
   the graph of `neighbours`. It is believed if there are `valleys` between its groups, or if it follows `shapes`.
"""
