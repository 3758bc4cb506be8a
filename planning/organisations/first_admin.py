"""Lets whoever started an empty site create its first organisation and admin."""

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _

from planning.common.errors import NotFound
from planning.organisations.accounts import create_user
from planning.organisations.actors import Actor
from planning.organisations.links import hashed, new_secret
from planning.organisations.members import found_organisation
from planning.organisations.models import FirstAdminLink, User


@transaction.atomic
def first_admin_link() -> str | None:
    """The path of a one-time link, which replaces any earlier one; None once any user exists."""
    if User.objects.exists():
        return None
    secret = new_secret()
    FirstAdminLink.objects.all().delete()
    FirstAdminLink.objects.create(secret_hash=hashed(secret))
    return reverse("organisations:first_admin", args=[secret])


def check_first_admin_link(secret: str) -> None:
    if User.objects.exists() or not FirstAdminLink.objects.filter(pk=hashed(secret)).exists():
        raise _spent()


@transaction.atomic
def create_first_admin(
    secret: str, *, organisation: str, username: str, name: str, email: str, password: str
) -> Actor:
    check_first_admin_link(secret)
    if not FirstAdminLink.objects.filter(pk=hashed(secret)).delete()[0]:
        raise _spent()
    # Whoever can read the server's output is trusted with their own address.
    user = create_user(
        username=username, name=name, email=email, password=password, email_is_confirmed=bool(email)
    )
    return found_organisation(user, name=organisation)


def _spent() -> NotFound:
    return NotFound(_("This link has been used, or a later start of the site has printed a new one."))
