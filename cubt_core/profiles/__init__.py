"""Tells what each cluster is like, and how far the result can be trusted."""
