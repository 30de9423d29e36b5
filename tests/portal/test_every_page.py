"""Walks the whole demo as every role, so that a new page is covered without being named here."""

import html
import re
from collections import Counter
from urllib.parse import urlsplit

import pytest
from django.db import connection, transaction
from django.template import Context, Template
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, resolve
from django.urls.converters import IntConverter

from portal.demo.cast import PARTS
from portal.programs import Link
from portal.web.access import PUBLIC, Access
from portal.web.terms import glossary
from tests.support import client_of

PAGES_OF_A_KIND = 3
MOST_QUERIES = 45
NONSENSE = ["", "\0<script>", "9" * 30, "-1e999", "0001-01-01", "9999-12-31"]
CODE_LIKE = r"(?<![\w./])[a-z]+(?:_[a-z]+)+\b(?![.\w-])|\+00:00|\bobject \(|Decimal\(|\{[{%]"
PAGES_OF_LIBRARIES = ("/accounts/password/", "/api/")
EVERYDAY = {"AM", "PM", "ID", "PDF", "CSV", "TSV", "JSON", "API", "US", "MB", "GB", "MW"}


def all_patterns(resolver=None, prefix=""):
    for entry in (resolver or get_resolver()).url_patterns:
        route = prefix + str(entry.pattern)
        if isinstance(entry, URLResolver):
            yield from all_patterns(entry, route)
        else:
            yield route, entry


def crawl(client):
    """Every page that links lead to, a few of each kind: {url: (response, queries)}."""
    pages, waiting, visits = {}, ["/"], Counter()
    while waiting:
        url = waiting.pop(0)
        parts = urlsplit(url)
        match = resolve(parts.path)
        words = tuple(value for value in match.kwargs.values() if isinstance(value, str))
        kind = (match.route, words, parts.query.partition("=")[0])
        if url in pages or visits[kind] >= (1 if parts.query else PAGES_OF_A_KIND):
            continue
        visits[kind] += 1
        connection.queries_log.clear()
        with CaptureQueriesContext(connection) as queries:
            response = client.get(url, follow=True)
        pages[url] = response, len(queries)
        if response.streaming:
            response.getvalue()
        elif response["Content-Type"].startswith("text/html"):
            for link in re.findall(r'<a [^>]*href="([/?][^"#]*)', response.content.decode()):
                waiting.append(html.unescape(link if link[0] == "/" else parts.path + link))
    return pages


_crawled = {}


def pages_of(demo, part):
    if part not in _crawled:
        _crawled[part] = crawl(client_of(part and demo[part]))
    return _crawled[part]


def test_every_view_names_who_may_open_it():
    unnamed = [
        r
        for r, entry in all_patterns()
        if not isinstance(getattr(entry.callback, "access", None), Access)
    ]
    assert unnamed == []


@pytest.mark.parametrize("part", [None, *PARTS])
def test_every_link_opens_in_few_queries(demo, part):
    pages = pages_of(demo, part)
    assert len(pages) > 5
    assert {
        url: page.status_code for url, (page, _) in pages.items() if page.status_code != 200
    } == {}
    assert {url: count for url, (_, count) in pages.items() if count > MOST_QUERIES} == {}


def obscurities(markup):
    main = markup.partition("<main")[2].partition("</main>")[0]
    # Formulas, examples and what people typed may hold any word.
    prose = re.sub(r'<(code|pre|textarea)\b.*?</\1>|<\w+ class="working.*', " ", main, flags=re.S)
    prose = html.unescape(re.sub(r"<[^>]*>", " ", prose))
    acronyms = set(re.findall(r"(?<![\w.-])[A-Z]{2,}(?=s?(?![\w-]))", prose))
    found = [*set(re.findall(CODE_LIKE, prose)), *(acronyms - glossary().keys() - EVERYDAY)]
    return found if re.search(r'class="lead">\s*(\w|<abbr)', main) else [*found, "no purpose"]


@pytest.mark.parametrize("part", [None, *PARTS])
def test_every_page_says_its_purpose_in_plain_words(demo, part):
    found = {
        url: obscurities(page.content.decode())
        for url, (page, _) in pages_of(demo, part).items()
        if page["Content-Type"].startswith("text/html")
        and not page.streaming
        and not url.startswith(PAGES_OF_LIBRARIES)
    }
    assert [f"{url}: {faults}" for url, faults in found.items() if faults] == []


def test_a_page_can_add_to_the_layouts_blocks():
    page = Template('{% extends "base.html" %}{% block actions %}{{ block.super }}{% endblock %}')
    assert "Offer it" in page.render(Context({"actions": [Link("Offer it", "/")]}))


@pytest.mark.parametrize("part", [None, *PARTS])
def test_every_address_answers_without_a_fault(demo, part):
    """Also those that no link offers this role, with made-up keys, by GET and by an empty POST."""
    viewer = part and demo[part]
    client = client_of(viewer)
    for route, entry in all_patterns():
        if "(?P<" in route or entry.name == "account_logout":
            continue
        converters = entry.pattern.converters
        url = "/" + re.sub(
            r"<(?:(\w+):)?(\w+)>",
            lambda m, known=converters: (
                "1" if isinstance(known.get(m[2]), IntConverter) else "2029-summer"
            ),
            route,
        )
        access = entry.callback.access
        for send in (client.get, client.post):
            with transaction.atomic():
                response = send(url)
                transaction.set_rollback(True)
            assert response.status_code < 500, url
            if not viewer and PUBLIC not in access.who:
                assert response.status_code in (302, 401, 404), url
            elif viewer and not access.allows(viewer):
                assert response.status_code in (403, 404), url


@pytest.mark.parametrize("part", ["owner", "qse", "reviewer", "analyst", "board", "admin"])
def test_nonsense_in_any_form_is_no_fault(demo, part):
    client, tried = client_of(demo[part]), set()
    for url, (page, _) in pages_of(demo, part).items():
        if page.streaming or "?" in url:
            continue
        main = page.content.decode(errors="ignore").partition("<main")[2]
        for attributes, body in re.findall(r"<form([^>]*)>(.*?)</form>", main, re.S):
            action = (re.search(r'action="([^"]+)"', attributes) or [None, url])[1]
            names = frozenset(re.findall(r'name="([^"]+)"', body))
            if (key := (resolve(urlsplit(action).path).route, names)) in tried:
                continue
            tried.add(key)
            token = dict(re.findall(r'name="(token)" value="([^"]+)"', body))
            send = client.post if 'method="post"' in attributes else client.get
            for value in NONSENSE if names - {"csrfmiddlewaretoken"} else [""]:
                with transaction.atomic():
                    response = send(action, dict.fromkeys(names, value) | token, follow=True)
                    transaction.set_rollback(True)
                assert response.status_code < 500, (action, value)
    assert tried


@pytest.mark.parametrize(
    ("part", "rival"), [("qse", "rival-qse"), ("owner", "rival-owner"), ("qse", "tdsp")]
)
def test_a_rival_learns_nothing_from_anothers_addresses(demo, part, rival):
    """A record's page is 404 to the rival, unless it does not name the company or its Resources."""
    client, visitor, hidden = client_of(demo[rival]), Client(), 0
    for url in pages_of(demo, part):
        if "pk" not in resolve(urlsplit(url).path).kwargs or visitor.get(url).status_code == 200:
            continue
        response = client.get(url, follow=True)
        if response.status_code == 404:
            hidden += 1
            assert client.post(url).status_code in (404, 405), url
        elif not response.streaming:
            assert not re.search(
                "Bluestem|CAPROCK|LLANO|Caprock", response.content.decode(errors="ignore")
            ), url
    assert hidden > 10
