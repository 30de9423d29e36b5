"""The pages of Emergency Response Service."""
