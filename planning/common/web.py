"""Request and response helpers that every app's views use."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render, resolve_url
from django.utils.http import content_disposition_header
from django_htmx.http import HttpResponseClientRedirect

from planning.common.errors import Invalid
from solver.errors import InputError


def is_htmx(request: HttpRequest) -> bool:
    return request.headers.get("HX-Request") == "true"


def posted(request: HttpRequest) -> QueryDict | None:
    """What to bind a form to. A POST of nothing is still a POST."""
    return request.POST if request.method == "POST" else None


def go_to(request: HttpRequest, to: Any, *args: Any) -> HttpResponse:
    """Loads another page whole, also from an htmx request."""
    url = resolve_url(to, *args)
    return HttpResponseClientRedirect(url) if is_htmx(request) else redirect(url)


def attachment(name: str, content: bytes | str, content_type: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(as_attachment=True, filename=name)}
    return HttpResponse(content, content_type=content_type, headers=headers)


@contextmanager
def errors_on(form: BaseForm, field: str | None = None) -> Iterator[None]:
    """Shows a service's complaint about the input on the form, so what was typed is kept."""
    try:
        yield
    except (Invalid, InputError) as error:
        form.add_error(field, str(error))


def render_form(request: HttpRequest, template: str, form: BaseForm, **context: Any) -> HttpResponse:
    return render(request, template, {"form": form, **context}, status=422 if form.errors else 200)
