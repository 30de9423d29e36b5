"""NPRR 451 as pure functions."""
