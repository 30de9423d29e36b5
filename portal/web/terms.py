"""Acronyms, and where a page explains them."""

import re
from typing import Any

from django import template
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from portal import programs

register = template.Library()
_ACRONYM = re.compile(r"\b([A-Z]{2,})(?=s?\b)")


def glossary() -> dict[str, str]:
    return {term: text for p in programs.installed() for term, text in p.glossary.items()}


@register.filter
def explained(text: object) -> SafeString:
    """The text, escaped, with each known acronym explaining itself."""
    text = str(text)
    if isinstance(text, SafeString) and "<" in text:
        return text  # Markup already, like the help of a password field.
    terms = glossary()
    marked = (
        (format_html('<abbr title="{}">{}</abbr>', terms[part], part) if part in terms else part,)
        for part in _ACRONYM.split(text)
    )
    return format_html_join("", "{}", marked)


@register.filter
def meaning(term: str) -> str:
    return glossary().get(term, "")


@register.simple_block_tag(takes_context=True)
def noting_terms(context: Any, content: str) -> str:
    """Sets `terms_used`, for those who cannot hover and for acronyms that nothing has marked."""
    used = set(_ACRONYM.findall(content))
    context["terms_used"] = sorted(item for item in glossary().items() if item[0] in used)
    return content
