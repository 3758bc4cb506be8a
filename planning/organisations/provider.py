"""Talks to the OpenID Connect provider through mozilla-django-oidc, adding the checks it leaves out."""

import logging
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import jwt
import requests
from django.conf import settings
from django.core.exceptions import SuspiciousOperation
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from mozilla_django_oidc.auth import OIDCAuthenticationBackend
from mozilla_django_oidc.views import OIDCAuthenticationRequestView

from planning.common.errors import Invalid

logger = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
_FAULTS = (
    requests.RequestException,
    jwt.PyJWTError,
    SuspiciousOperation,
    # The library takes the shape of the provider's answers on trust.
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
)


@dataclass(frozen=True)
class Identity:
    issuer: str
    subject: str
    email: str
    """Verified by the provider."""
    name: str


def send_to_provider(request: HttpRequest) -> HttpResponse:
    try:
        return _Start.as_view()(request)
    except _FAULTS as error:
        raise _failed(error) from error


def identity_from_provider(request: HttpRequest) -> Identity:
    """Who the provider has sent back. Raises Invalid, with words for the user."""
    started = request.session.get("oidc_states", {}).pop(request.GET.get("state"), None)
    request.session.modified = True
    if started is None or not request.GET.get("code"):
        raise Invalid(_("Single sign-on was cancelled, or took too long. Try again."))
    try:
        claims = _Exchange().authenticate(
            request, nonce=started["nonce"], code_verifier=started["code_verifier"]
        )
        issuer, subject = claims["iss"], claims["sub"]
    except _FAULTS as error:
        raise _failed(error) from error
    if not claims.get("email") or claims.get("email_verified") not in (True, "true"):
        raise Invalid(_("Your provider has not verified your mail address, so it cannot be used here."))
    return Identity(issuer, subject, str(claims["email"]), str(claims.get("name") or "")[:150])


def _failed(error: Exception) -> Invalid:
    logger.error("Single sign-on failed: %r", error)
    return Invalid(_("Single sign-on failed. Try again, or ask whoever runs this site to look at its log."))


@lru_cache(maxsize=1)
def _discover(issuer: str) -> dict[str, Any]:
    """Read at first use, so that the site starts while the provider is away."""
    answer = requests.get(f"{issuer}/.well-known/openid-configuration", timeout=_TIMEOUT_SECONDS)
    answer.raise_for_status()
    document: dict[str, Any] = answer.json()
    if document["issuer"].rstrip("/") != issuer:
        raise ValueError(f"APPORTION_OIDC_ISSUER must be {document['issuer']}")
    return document


def _provider() -> dict[str, Any]:
    return _discover(settings.SINGLE_SIGN_ON["issuer"].rstrip("/"))


class _Configured:
    @staticmethod
    def get_settings(name: str, *default: Any) -> Any:
        provider = _provider()
        methods = provider.get("token_endpoint_auth_methods_supported", [])
        values = {
            "OIDC_OP_AUTHORIZATION_ENDPOINT": provider["authorization_endpoint"],
            "OIDC_OP_TOKEN_ENDPOINT": provider["token_endpoint"],
            "OIDC_OP_USER_ENDPOINT": provider.get("userinfo_endpoint"),
            "OIDC_OP_JWKS_ENDPOINT": provider["jwks_uri"],
            "OIDC_RP_CLIENT_ID": settings.SINGLE_SIGN_ON["client_id"],
            "OIDC_RP_CLIENT_SECRET": settings.SINGLE_SIGN_ON["client_secret"],
            "OIDC_RP_SIGN_ALGO": "RS256",
            "OIDC_RP_SCOPES": "openid email profile",
            "OIDC_TOKEN_USE_BASIC_AUTH": "client_secret_post" not in methods,
            "OIDC_USE_PKCE": True,
            "OIDC_TIMEOUT": _TIMEOUT_SECONDS,
            "OIDC_AUTHENTICATION_CALLBACK_URL": "organisations:sso_callback",
        }
        return values[name] if name in values else default[0]


class _Start(_Configured, OIDCAuthenticationRequestView):
    pass


class _Exchange(_Configured, OIDCAuthenticationBackend):
    """Trades the code for claims. It is no authentication backend of the site, and finds no user."""

    def get_or_create_user(self, access_token: str, id_token: str, payload: dict[str, Any]) -> dict[str, Any]:
        # The library checks the signature, the nonce and any expiry, but neither issuer nor audience.
        audience = payload["aud"] if isinstance(payload["aud"], list) else [payload["aud"]]
        client = self.OIDC_RP_CLIENT_ID
        is_ours = client in audience and payload.get("azp", client) == client
        if payload["iss"] != _provider()["issuer"] or not is_ours or not payload["sub"] or not payload["exp"]:
            raise ValueError("the ID token is from another issuer, or for another client")
        if "email_verified" in payload and "email" in payload:
            return payload
        info = self.get_userinfo(access_token, id_token, payload)
        if info["sub"] != payload["sub"]:
            raise ValueError("the user info is about another subject")
        return payload | {claim: info.get(claim) for claim in ("email", "email_verified", "name")}
