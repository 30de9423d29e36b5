"""The pages: thin ways in to queries and operations."""
