"""Shows how a tree came about, and what a slider, an edit or another cell would change."""
