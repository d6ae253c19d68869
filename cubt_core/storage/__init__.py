"""Keeping a model: the model file, pickles, and reopening saved work."""
