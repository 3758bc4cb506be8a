"""The API's reference page, drawn from its OpenAPI schema in the site's own look."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator

Schema = dict[str, Any]


@dataclass(frozen=True)
class Key:
    name: str
    kind: str
    description: str
    is_required: bool


@dataclass(frozen=True)
class Operation:
    topic: str
    method: str
    path: str
    summary: str
    query: list[Key]
    body: list[Key]
    answer: list[Key]


@login_not_required
@require_safe
def reference(request: HttpRequest) -> HttpResponse:
    return render(request, "api/reference.html", {"operations": _operations()})


@cache
def _operations() -> list[Operation]:
    schema = SchemaGenerator().get_schema(public=True)
    components = schema["components"]["schemas"]

    def keys(message: Schema) -> list[Key]:
        return list(
            _keys(components, message.get("content", {}).get("application/json", {}).get("schema", {}))
        )

    return [
        Operation(
            entry["tags"][0],
            method.upper(),
            path,
            entry["summary"],
            [
                Key(key["name"], _kind(key["schema"]), key.get("description", ""), key.get("required", False))
                for key in entry.get("parameters", [])
                if key["in"] == "query"
            ],
            keys(entry.get("requestBody", {})),
            keys(next(iter(entry["responses"].values()))),
        )
        for path, methods in schema["paths"].items()
        for method, entry in methods.items()
    ]


def _resolved(components: Schema, schema: Schema) -> Schema:
    reference = schema.get("allOf", [schema])[0].get("$ref")
    return components[reference.rpartition("/")[2]] | schema if reference else schema


def _keys(components: Schema, schema: Schema, prefix: str = "") -> Iterator[Key]:
    schema = _resolved(components, schema)
    for name, field in schema.get("properties", {}).items():
        field = _resolved(components, field)
        yield Key(
            prefix + name, _kind(field), field.get("description", ""), name in schema.get("required", [])
        )
        yield from _keys(components, field.get("items", field), f"{prefix}{name}{'[]' * ('items' in field)}.")


def _kind(schema: Schema) -> str:
    if "enum" in schema:
        return " | ".join("null" if value is None else value for value in schema["enum"])
    return schema.get("format") or schema.get("type", "")
