"""Acronyms, and where a page explains them."""

import re

from django import template
from django.template.base import Parser, Token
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


class _NotingTerms(template.Node):
    """Sets `terms_used`, for those who cannot hover and for acronyms that nothing has marked."""

    def __init__(self, nodelist: template.NodeList) -> None:
        self.nodelist = nodelist

    def render(self, context: template.Context) -> str:
        content = self.nodelist.render(context)
        used = set(_ACRONYM.findall(content))
        context["terms_used"] = sorted(item for item in glossary().items() if item[0] in used)
        return content


# A simple_block_tag would hide the blocks inside it, and `block.super` would come out empty.
@register.tag
def noting_terms(parser: Parser, token: Token) -> template.Node:
    nodelist = parser.parse(["endnoting_terms"])
    parser.delete_first_token()
    return _NotingTerms(nodelist)
