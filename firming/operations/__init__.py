"""Every write, one verb to a transaction."""
