"""The recipe of all that a person chose, and the one path from a table and a recipe to a result."""
