"""The forms of signing in, joining, accounts and people."""

from typing import Any

from django import forms
from django.contrib.auth.forms import UsernameField
from django.contrib.auth.password_validation import validate_password
from django.utils.translation import gettext_lazy as _

from planning.organisations.members import SWITCHES
from planning.organisations.models import Organisation, Role, User

_ROLE_DUTIES = {
    Role.ADMIN: _("Admin: sets up systems, runs the round and manages people"),
    Role.HEAD: _("Department head: plans their own branches"),
    Role.APPROVER: _("Approver: reads everything, and approves or rejects plans"),
    Role.VIEWER: _("Viewer: reads everything, changes nothing"),
}


def password_field(label: Any, autocomplete: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": autocomplete})
    return forms.CharField(label=label, strip=False, max_length=1000, widget=widget, **options)


class NameForm(forms.Form):
    username = UsernameField(
        label=_("Username or mail address"), max_length=254, widget=forms.TextInput({"autofocus": True})
    )


class SignInForm(NameForm):
    password = password_field(_("Password"), "current-password")


class NewPasswordForm(forms.Form):
    password = password_field(
        _("New password"), "new-password", help_text=_("At least 10 characters, and not a common password.")
    )
    repeated = password_field(_("Repeat it"), "new-password")

    def clean_password(self) -> str:
        validate_password(self.cleaned_data["password"])
        return self.cleaned_data["password"]

    def clean_repeated(self) -> str:
        repeated = self.cleaned_data["repeated"]
        if repeated != self.cleaned_data.get("password", repeated):
            raise forms.ValidationError(_("The two passwords differ."))
        return repeated


class ChangePasswordForm(NewPasswordForm):
    current = password_field(_("Current password"), "current-password")
    field_order = ["current"]


class JoinForm(NewPasswordForm):
    name = forms.CharField(label=_("Your name"), max_length=150, widget=forms.TextInput({"autofocus": True}))
    username = UsernameField(label=_("Username"), max_length=150)
    field_order = ["name", "username"]


class FirstAdminForm(JoinForm):
    organisation = forms.CharField(
        label=_("Organisation"), max_length=200, widget=forms.TextInput({"autofocus": True})
    )
    email = forms.EmailField(label=_("Mail address (optional)"), max_length=254, required=False)
    field_order = ["organisation", "name", "username", "email"]


class ProfileForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["name", "number_format"]
        help_texts = {"number_format": _("How you read and type numbers.")}


class EmailForm(forms.Form):
    email = forms.EmailField(label=_("Mail address"), max_length=254)
    current = password_field(_("Your password"), "current-password")


class RolesForm(forms.Form):
    roles = forms.MultipleChoiceField(
        label=_("Roles"),
        choices=list(_ROLE_DUTIES.items()),
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": _("Choose at least one role.")},
    )


class MemberForm(RolesForm):
    is_active = forms.BooleanField(
        label=_("Active"),
        required=False,
        help_text=_("Somebody who is deactivated sees nothing here. What they did stays in the history."),
    )


class OrganisationNameForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200, widget=forms.TextInput({"autofocus": True}))


class SettingsForm(forms.ModelForm):
    class Meta:
        model = Organisation
        fields = ["name", *SWITCHES]
        help_texts = {
            "heads_read_everything": _("They still change only their own."),
            "heads_set_costs": _("Otherwise they send a change request."),
            "self_approval": _("For an organisation of one. Otherwise approval takes a second person."),
        }
