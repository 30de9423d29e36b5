"""Reads. Pages start from `records`, where every query is scoped to its viewer."""
