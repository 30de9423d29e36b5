"""Reads: `records` are scoped to a viewer; `season` and `study` gather the inputs of the rules."""
