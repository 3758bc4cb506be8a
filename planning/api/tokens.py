"""Issues tokens, and recognises who is calling."""

from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.authentication import SessionAuthentication, TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from planning.api.models import Token
from planning.organisations.links import hashed, new_secret
from planning.organisations.models import User


def issue_token(user: User, *, name: str) -> str:
    """Returns the secret, which cannot be read again."""
    secret = "apportion_" + new_secret()
    Token.objects.create(user=user, name=name, digest=hashed(secret))
    return secret


class BearerToken(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, Token]:
        token = Token.objects.select_related("user").filter(digest=hashed(key), user__is_active=True).first()
        if token is None:
            raise AuthenticationFailed(_("This token is not known. It may have been revoked."))
        # By the day, so that reading through the API is not a write each time.
        if token.last_used_on != timezone.localdate():
            Token.objects.filter(pk=token.pk).update(last_used_on=timezone.localdate())
        return token.user, token


class BrowserSession(SessionAuthentication):
    def enforce_csrf(self, request: Request) -> None:
        # Given DRF's request, the check would use up the body, looking for a form field.
        super().enforce_csrf(request._request)  # type: ignore[arg-type]
