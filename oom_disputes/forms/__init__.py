"""The forms: `claims` for what a QSE signs, `records` for everything else."""
