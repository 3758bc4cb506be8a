"""What the set-up views share: reading the query, showing a list, and ending a dialog."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django_htmx.http import HttpResponseClientRefresh

from planning.common.errors import Invalid
from planning.common.web import is_htmx
from planning.organisations.actors import user_of
from planning.systems.access import Access, access_to

PAGE_SIZE = 50
METHODS = ["GET", "HEAD", "POST"]


def admin_access(request: HttpRequest, system_id: int) -> Access:
    access = access_to(user_of(request), system_id)
    access.require_admin()
    access.require_planner()
    return access


def whole_number(fields: QueryDict, name: str) -> int | None:
    text = fields.get(name, "")
    if text and not (text.isdecimal() and len(text) < 19):
        raise Invalid(_("“%(name)s” must be a whole number.") % {"name": name})
    return int(text) if text else None


def page_of(request: HttpRequest, rows: Sequence[Any] | Any) -> Page:
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))


def page_url(route: str, access: Access, **query: Any) -> str:
    given = urlencode({name: value for name, value in query.items() if value is not None})
    return reverse(f"systems:{route}", args=[access.system.pk]) + (f"?{given}" if given else "")


def list_page(request: HttpRequest, name: str, **context: Any) -> HttpResponse:
    """The page, or for its filter only the list."""
    return render(request, f"systems/{name}/{'list' if is_htmx(request) else 'page'}.html", context)


def reload(request: HttpRequest, message: str, otherwise: str) -> HttpResponse:
    """Shows again whichever page the dialog was opened from."""
    messages.success(request, message)
    return HttpResponseClientRefresh() if is_htmx(request) else redirect(otherwise)
