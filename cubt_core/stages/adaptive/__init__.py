"""The adaptive method's own join, its choice of k, and its tidy step. See docs/methods.md."""
