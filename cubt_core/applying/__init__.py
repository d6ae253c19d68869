"""A model on new rows: in a frame, a file, an engine or a database."""
