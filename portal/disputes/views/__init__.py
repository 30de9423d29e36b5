"""The pages of the dispute process."""
