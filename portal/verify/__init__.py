"""Recomputing a statement from its bundle. Nothing here needs Django."""
