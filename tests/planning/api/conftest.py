import json

import pytest
from django.test import Client

from planning.api.tokens import issue_token


@pytest.fixture
def bearer(people):
    def client(role):
        return Client(headers={"Authorization": f"Bearer {issue_token(getattr(people, role), name='test')}"})

    return client


@pytest.fixture
def api(bearer):
    def call(role, method, path, body=None, status=200, **query):
        data = body if isinstance(body, str) else "" if body is None else json.dumps(body)
        query = {name: json.dumps(value) if name == "where" else value for name, value in query.items()}
        response = bearer(role).generic(
            method, f"/api/v1/{path}/", data, "application/json", query_params=query
        )
        assert response.status_code == status, response.content
        return response.json() if response.get("Content-Type") == "application/json" else response.content

    return call
