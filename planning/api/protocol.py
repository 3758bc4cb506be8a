"""What every endpoint shares on the wire: exact JSON in, pages and one shape of error out."""

import json
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import IO, Any

from django.utils.translation import gettext as _
from rest_framework import exceptions
from rest_framework.pagination import PageNumberPagination
from rest_framework.parsers import BaseParser
from rest_framework.response import Response

from planning.common.errors import Refusal
from solver.errors import InputError

MAX_BODY_BYTES = 50_000_000
CODES = {400: "invalid", 401: "not_signed_in", 403: "forbidden", 404: "not_found", 503: "unavailable"}


class ExactJSON(BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        body = stream.read(MAX_BODY_BYTES + 1)
        if len(body) > MAX_BODY_BYTES:
            raise exceptions.ParseError(
                _("The body is larger than %(most)s MB.") % {"most": MAX_BODY_BYTES // 10**6}
            )
        try:
            return read_json(body)
        except ValueError as error:
            raise exceptions.ParseError(_("The body is not JSON: %(cause)s") % {"cause": error}) from error


def read_json(text: str | bytes) -> Any:
    """Raises ValueError with the cause."""
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object)
    except RecursionError:
        raise ValueError(_("it is nested too deeply")) from None
    except InvalidOperation:
        raise ValueError(_("a number is out of range")) from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        name = Counter(name for name, _value in pairs).most_common(1)[0][0]
        raise ValueError(_("the key “%(name)s” is given twice") % {"name": name[:40]})
    return found


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 10_000


def error_body(code: str, message: str, details: list[Any] | None = None) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, "details": details or []}}


def handle_error(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refusal):
        details = context["view"].details_of(error)
        return Response(error_body(error.code, str(error), details), status=error.status)
    if isinstance(error, InputError):
        return Response(error_body("invalid", str(error)), status=400)
    if isinstance(error, exceptions.ValidationError):
        details = list(_complaints(error.detail, ""))
        message = ": ".join(filter(None, details[0].values()))
        return Response(error_body("invalid", message, details), status=400)
    if isinstance(error, exceptions.APIException):
        body = error_body(CODES.get(error.status_code, "invalid"), str(error.detail))
        headers = {"WWW-Authenticate": "Bearer"} if error.status_code == 401 else None
        return Response(body, status=error.status_code, headers=headers)
    return None


def _complaints(detail: Any, place: str) -> Iterator[dict[str, str]]:
    """Flattens a serializer's errors to places such as `edits[3].value`."""
    if isinstance(detail, str):
        yield {"place": place.lstrip("."), "message": str(detail)}
        return
    for name, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        is_own = isinstance(inner, str) or name == "non_field_errors"
        yield from _complaints(
            inner, place if is_own else f"{place}[{name}]" if isinstance(name, int) else f"{place}.{name}"
        )
