"""Small forms that open in the dialog, or as a page where their address is opened directly."""

from typing import Any

from django.conf import settings
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from planning.web import is_htmx, render_form


def render_dialog(
    request: HttpRequest, form: BaseForm, template: str = "organisations/dialogs/form.html", **context: Any
) -> HttpResponse:
    """The plain template takes `title`, `intro` and `button`."""
    return render_form(request, template, form, frame=_frame(request), **context)


def render_link(request: HttpRequest, path: str, **context: Any) -> HttpResponse:
    """Shows a one-time link to copy. Takes `title`, `intro`, and `back`, the page to return to."""
    link = settings.SITE_URL + path if settings.SITE_URL else request.build_absolute_uri(path)
    return render(
        request, "organisations/dialogs/link.html", {"frame": _frame(request), "link": link, **context}
    )


def _frame(request: HttpRequest) -> str:
    return f"organisations/dialogs/{'fragment' if is_htmx(request) else 'page'}.html"
