"""Lists every route of the site, and calls one without leaving a trace."""

import json
from typing import NamedTuple

from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import get_resolver, reverse


class Route(NamedTuple):
    name: str
    parameters: tuple
    methods: tuple

    def address(self, values):
        return reverse(self.name, kwargs={name: values[name] for name in self.parameters})


def all_routes(patterns=None, namespace="", outer=()):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        parameters = (*outer, *entry.pattern.converters)
        if hasattr(entry, "url_patterns"):
            inner = f"{entry.namespace}:" if entry.namespace else namespace
            yield from all_routes(entry.url_patterns, inner, parameters)
        else:
            api_view = getattr(entry.callback, "cls", None)
            methods = [name for name in ("get", "post", "put", "patch", "delete") if hasattr(api_view, name)]
            yield Route(namespace + entry.name, parameters, tuple(methods or ("get", "post")))


def call(client, method, address, query=None, body=None):
    """Returns the response and the rows that it would have inserted."""
    cookies = client.cookies.__class__(client.cookies)
    connection.queries_log.clear()
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        if method == "get":
            response = client.get(address, query)
        elif address.startswith("/api/") or address.endswith("/budget/save/"):
            response = client.generic(method, address, json.dumps(body or {}), "application/json")
        else:
            response = client.post(address, body or {}, query_params=query)
        transaction.set_rollback(True)
    client.cookies = cookies
    return response, [query["sql"] for query in queries if query["sql"].startswith("INSERT")]
