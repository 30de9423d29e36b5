"""Reads. Those for pages are scoped to a viewer."""
