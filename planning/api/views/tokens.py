"""The page where people make and revoke their tokens."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_http_methods, require_POST

from planning.api.tokens import issue_token
from planning.common.errors import NotFound
from planning.common.web import render_form
from planning.organisations.actors import user_of


class TokenForm(forms.Form):
    name = forms.CharField(label=_("What is it for?"), max_length=100)


@require_http_methods(["GET", "HEAD", "POST"])
def tokens(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = TokenForm(request.POST if request.method == "POST" else None)
    secret = ""
    if form.is_valid():
        secret, form = issue_token(user, name=form.cleaned_data["name"]), TokenForm()
    return render_form(request, "api/tokens.html", form, secret=secret, tokens=user.tokens.all())


@require_POST
def revoke(request: HttpRequest, token_id: int) -> HttpResponse:
    deleted, _counts = user_of(request).tokens.filter(pk=token_id).delete()
    if not deleted:
        raise NotFound(_("There is no such token. It may have been revoked already."))
    return redirect("api:tokens")
