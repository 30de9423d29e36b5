"""The one reader behind the upload pages and `calculate`. It needs no Django.

sheets (bytes to text cells) -> headers (which column is which) -> cells and timing (text to values)
"""
