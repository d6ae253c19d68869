"""Plotly figures and Graphviz graphs."""
