"""Finds the user behind a provider's identity. An address that somebody merely typed never matches."""

from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.texts import checked_email
from planning.organisations import accounts
from planning.organisations.invitations import accept_invitation, valid_invitations
from planning.organisations.models import User
from planning.organisations.provider import Identity


@transaction.atomic
def user_with(identity: Identity) -> tuple[User, bool]:
    """The user, and whether their account was made just now, from the invitations to their address."""
    if known := User.objects.filter(sso_identity=_stored(identity), is_active=True).first():
        return known, False
    email = checked_email(identity.email)
    owner = accounts.owner_of(email)
    # Another subject of the same provider is another person, who has been given an old address.
    if owner and owner.is_active and not owner.sso_identity.startswith(f"{identity.issuer} "):
        connect(owner, identity)
        return owner, False
    invitations = list(valid_invitations().filter(email=email))
    if owner or not invitations:
        raise Invalid(
            _(
                "There is no invitation for %(email)s. Ask an admin for one. If you have an account, "
                "sign in with its password and connect single sign-on in My account."
            )
            % {"email": email}
        )
    user = accounts.create_user(
        username=accounts.free_username(email),
        name=identity.name,
        email=email,
        password=None,
        email_is_confirmed=True,
    )
    connect(user, identity)
    for invitation in invitations:
        accept_invitation(user, invitation=invitation)
    return user, True


def connect(user: User, identity: Identity) -> None:
    if User.objects.filter(sso_identity=_stored(identity)).exclude(pk=user.pk).exists():
        raise Invalid(_("That sign-on is already connected to another account."))
    user.sso_identity = _stored(identity)
    user.save(update_fields=["sso_identity"])


def _stored(identity: Identity) -> str:
    return f"{identity.issuer} {identity.subject}"
