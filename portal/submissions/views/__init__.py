"""Filling in and signing (`filing`), reading (`record`), and deciding (`review`)."""
