"""The pages of out-of-merit cost recovery."""
