"""What holds for every request."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.http import Http404, HttpRequest, HttpResponse, HttpResponsePermanentRedirect
from django.middleware.common import CommonMiddleware
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _
from django.utils.translation.trans_real import parse_accept_lang_header

from planning.common import numbers
from planning.common.errors import Refusal
from planning.common.web import is_htmx
from planning.site.views import error_response
from solver.errors import InputError

Handler = Callable[[HttpRequest], HttpResponse]

# Plotly styles its charts inline, and saves a picture through a blob.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; frame-ancestors 'none'"
)


def content_security_policy(respond: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = respond(request)
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        # One address serves a page or its fragment, and either may hold confidential figures.
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return middleware


def number_format(respond: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        token = numbers.current_format.set(_format_of(request))
        try:
            return respond(request)
        finally:
            numbers.current_format.reset(token)

    return middleware


def _format_of(request: HttpRequest) -> numbers.NumberFormat:
    if chosen := numbers.FORMATS.get(getattr(request.user, "number_format", "")):
        return chosen
    languages = parse_accept_lang_header(request.headers.get("Accept-Language", ""))
    return numbers.format_of_language(languages[0][0] if languages else "en")


class _SameMethodRedirect(HttpResponsePermanentRedirect):
    status_code = 308


class LastSlash(CommonMiddleware):
    """After a 301, clients send a POST again as a GET, whose answer looks like success."""

    response_redirect_class = _SameMethodRedirect


class SignInRequired(LoginRequiredMiddleware):
    """A script's request is answered, not redirected, so that its page keeps what was typed."""

    def handle_no_permission(self, request: HttpRequest, view_func: Callable[..., Any]) -> Any:
        if not is_htmx(request):
            return super().handle_no_permission(request, view_func)
        message = _(
            "Your sign-in has expired. Sign in again in another tab, then try again: what you typed is kept."
        )
        return error_response(request, 401, message)


class Refusals(MiddlewareMixin):
    def process_view(
        self, request: HttpRequest, view: Any, args: Any, parameters: dict[str, Any]
    ) -> HttpResponse | None:
        """Turns away what no database can hold before it can reach a query."""
        if any(isinstance(value, int) and value >= 2**63 for value in parameters.values()):
            raise Http404
        sent = (texts for fields in (request.GET, request.POST) for _name, texts in fields.lists())
        if "\0" in request.path or any("\0" in "".join(texts) for texts in sent):
            return error_response(request, 400, _("The text holds a NUL character, which cannot be stored."))
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, Refusal):
            return error_response(request, error.status, str(error))
        if isinstance(error, InputError):
            return error_response(request, 400, str(error))
        return None
