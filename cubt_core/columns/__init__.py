"""A `Table` to the numbers that the stages work on: stand-ins, order and scaling."""
