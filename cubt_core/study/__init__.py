"""The data models and figures of the paper, and the rival methods."""
