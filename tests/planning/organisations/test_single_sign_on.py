"""Against a provider of our own, on loopback."""

import base64
import json
import threading
import time
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from django.urls import reverse

from planning.organisations.actors import actor_in
from planning.organisations.invitations import invite
from planning.organisations.models import User
from planning.site import environment
from tests.site_fixtures import PASSWORD, signed_in

KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))
CLIENT = {"client_id": "apportion", "client_secret": "shared"}


class Endpoints(BaseHTTPRequestHandler):
    def do_GET(self):
        issuer = self.server.issuer
        public = jwt.algorithms.RSAAlgorithm.to_jwk(KEY.public_key(), as_dict=True) | {"kid": "one"}
        endpoints = {
            f"{name}_endpoint": f"{issuer}/{name}" for name in ("authorization", "token", "userinfo")
        }
        documents = {
            "/.well-known/openid-configuration": {
                "issuer": issuer,
                "jwks_uri": f"{issuer}/keys",
                **endpoints,
            },
            "/keys": {"keys": [public]},
            "/userinfo": self.server.info,
        }
        self.answer(documents.get(self.path))

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        challenge = base64.urlsafe_b64encode(sha256(form["code_verifier"].encode()).digest()).rstrip(b"=")
        is_client = self.headers["Authorization"] == "Basic " + base64.b64encode(b"apportion:shared").decode()
        is_right = is_client and form["code"] == "code" and challenge.decode() == self.server.challenge
        self.answer({"id_token": self.server.token, "access_token": "access"} if is_right else None)

    def answer(self, document):
        self.send_response(400 if document is None else 200)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *args):
        pass


class Provider(HTTPServer):
    info = None

    @property
    def issuer(self):
        return f"http://127.0.0.1:{self.server_port}"

    def sign_in(self, client=None, *, key=KEY, code="code", **claims):
        """Plays the browser's part. Returns the username that it ends up signed in as."""
        client = client or Client()
        sent = dict(parse_qsl(urlsplit(client.get(reverse("organisations:sso")).url).query))
        usual = {"iss": self.issuer, "aud": "apportion", "sub": "1", "exp": time.time() + 60}
        usual |= {"nonce": sent["nonce"], "email": "viewer@example.org", "email_verified": True}
        claims = {name: value for name, value in (usual | claims).items() if value is not None}
        self.token, self.challenge = jwt.encode(claims, key, "RS256", {"kid": "one"}), sent["code_challenge"]
        self.callback = f"{urlsplit(sent['redirect_uri']).path}?code={code}&state={sent['state']}"
        return client.get(self.callback, follow=True).wsgi_request.user.username


@pytest.fixture
def provider(settings, people, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    User.objects.update(email_is_confirmed=True)
    with Provider(("127.0.0.1", 0), Endpoints) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        settings.SINGLE_SIGN_ON = {"issuer": server.issuer, **CLIENT}
        yield server
        server.shutdown()


def test_it_is_off_until_configured(db, client):
    assert "single sign-on" not in client.get(reverse("organisations:sign_in")).text
    assert {client.get(reverse(f"organisations:{name}")).status_code for name in ("sso", "sso_callback")} == {
        404
    }


def test_a_confirmed_address_finds_its_user_and_the_subject_does_from_then_on(provider):
    assert provider.sign_in(email="Viewer@example.org") == "viewer"
    assert provider.sign_in(email="admin@example.org") == "viewer"
    assert provider.sign_in(sub="somebody given the old address") == ""


def test_a_stranger_gets_in_only_once_invited(provider, organisation, people):
    newcomer = {"email": "admin@example.com", "name": "Newcomer"}
    assert provider.sign_in(**newcomer) == ""
    invite(actor_in(people.admin, organisation.pk), email=newcomer["email"], roles=["approver"])
    assert provider.sign_in(**newcomer, email_verified=False) == ""
    assert provider.sign_in(**newcomer) == "admin2"
    member = organisation.members.get(user__name="Newcomer")
    assert member.roles == ["approver"] and not member.user.has_usable_password()
    assert not organisation.invitations.exists()


def test_typing_somebodys_address_gains_nothing(provider, organisation, people):
    invite(actor_in(people.admin, organisation.pk), email="director@example.org", roles=["admin"])
    form = {"email": "director@example.org", "current": PASSWORD}
    assert signed_in(people.outsider).post(reverse("organisations:change_email"), form).status_code == 302
    assert provider.sign_in(email="director@example.org") == "director"
    assert not organisation.members.filter(user=people.outsider).exists()


def test_an_unconfirmed_user_connects_it_while_signed_in(provider, people):
    User.objects.update(email_is_confirmed=False)
    assert provider.sign_in() == ""
    for user in (people.viewer, people.admin):
        client = signed_in(user)
        client.post(reverse("organisations:connect_sso"))
        provider.sign_in(client)
    assert provider.sign_in() == "viewer"
    assert User.objects.exclude(sso_identity="").count() == 1


@pytest.mark.parametrize(
    "wrong",
    [
        {"key": OTHER_KEY},
        {"aud": "another client"},
        {"aud": ["apportion", "another"], "azp": "another"},
        {"iss": "https://another.example.org"},
        {"nonce": "replayed"},
        {"exp": 1},
        {"exp": None},
        {"sub": None},
        {"email_verified": "false"},
        {"email": "not an address"},
        {"code": "refused"},
    ],
    ids=lambda wrong: "-".join(wrong),
)
def test_a_bad_answer_signs_nobody_in(provider, wrong):
    assert provider.sign_in(**wrong) == ""


def test_claims_may_come_from_the_user_info_of_the_same_subject(provider):
    provider.info = {"sub": "2", "email": "admin@example.org", "email_verified": True}
    assert provider.sign_in(email=None, email_verified=None) == ""
    assert provider.sign_in(email=None, email_verified=None, sub="2") == "admin"


def test_an_answer_works_once_and_only_in_the_browser_that_asked(provider, client):
    assert provider.sign_in(client) == "viewer"
    assert "Try again" in client.get(provider.callback, follow=True).text
    assert not Client().get(provider.callback, follow=True).wsgi_request.user.is_authenticated


def test_a_provider_that_fails_leaves_the_password_form(provider, settings, client):
    settings.SINGLE_SIGN_ON = {"issuer": provider.issuer + "/mistyped", **CLIENT}
    page = client.get(reverse("organisations:sso"), follow=True).text
    assert "Single sign-on failed" in page and 'name="password"' in page


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("APPORTION_OIDC_CLIENT_SECRET", ""),
        ("APPORTION_URL", ""),
        ("APPORTION_OIDC_ISSUER", "login.example.org"),
        ("APPORTION_OIDC_ISSUER", "http://login.example.org"),
        ("APPORTION_OIDC_ISSUER", "https://login.example.org/.well-known/openid-configuration"),
    ],
)
def test_a_bad_setting_stops_start_up_and_is_named(monkeypatch, name, value):
    good = {"issuer": "https://login.example.org", **CLIENT}
    monkeypatch.setenv("APPORTION_URL", "https://budget.example.org")
    for part, setting in good.items():
        monkeypatch.setenv(f"APPORTION_OIDC_{part.upper()}", setting)
    assert environment.single_sign_on() == good
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=name):
        environment.single_sign_on()
