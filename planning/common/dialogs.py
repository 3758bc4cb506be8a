"""Small forms that open in the dialog, or as a page where their address is opened directly."""

from typing import Any

from django.forms import BaseForm, Form
from django.http import HttpRequest, HttpResponse

from planning.common.web import is_htmx, render_form


def render_dialog(
    request: HttpRequest, form: BaseForm | None, template: str = "dialogs/form.html", **context: Any
) -> HttpResponse:
    """With no form, it asks for a confirmation. The plain template lists the context that it takes."""
    frame = "dialogs/fragment.html" if is_htmx(request) else "dialogs/page.html"
    return render_form(request, template, Form() if form is None else form, frame=frame, **context)
