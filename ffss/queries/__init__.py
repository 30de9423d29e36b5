"""Reads. Those that take a viewer are scoped to it."""
