"""Every write of the dispute process: one verb, one transaction."""
