"""Numbers as people and spreadsheets write them."""

import polars as pl

POINT_STYLE = r"^[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?$"
COMMA_STYLE = r"^[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?$"
# 1,234 or 1.234: a thousand or so in one style, and one or so in the other.
EITHER_STYLE = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SPACED = r"^-?[1-9]\d{0,2}([\s'’]\d{3})+([.,]\d*)?$"


def bare(text: pl.Expr) -> pl.Expr:
    """Without dollar signs or spaces, and with any minus in front."""
    text = text.str.strip_prefix("'").str.replace("−", "-")
    text = text.str.replace(r"^([-(\s]*)\$", "${1}").str.strip_suffix("$").str.strip_chars()
    text = text.str.replace(r"^\((.*)\)$", "-${1}").str.replace(r"^([\d.,]+)-$", "-${1}")
    text = text.str.replace(r"^-\s+", "-").str.strip_chars()
    unspaced = text.str.replace_all(r"[\s'’]", "")
    return pl.when(text.str.contains(_SPACED)).then(unspaced).otherwise(text)


def parsed(text: pl.Expr, *, decimal_comma: bool) -> pl.Expr:
    """Null where the bare text is not a number in this style."""
    style, thousands = (COMMA_STYLE, ".") if decimal_comma else (POINT_STYLE, ",")
    digits = text.str.replace_all(thousands, "", literal=True).str.replace(",", ".")
    return pl.when(text.str.contains(style)).then(digits.cast(pl.Float64, strict=False))
