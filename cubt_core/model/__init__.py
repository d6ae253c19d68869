"""The tree, its rules and its edits: all that labelling needs."""
