"""How endpoints appear in the OpenAPI schema."""

from typing import Any

from drf_spectacular.authentication import SessionScheme
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema


class Schema(AutoSchema):
    def _is_list_view(self, serializer: Any = None) -> bool:
        return getattr(getattr(self.view, self.method.lower()), "is_paged", False)

    def get_tags(self) -> list[str]:
        return [type(self.view).__module__.rpartition(".")[2]]

    def get_description(self) -> str:  # type: ignore[override]
        return ""


class BearerTokenScheme(OpenApiAuthenticationExtension):
    target_class = "planning.api.tokens.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class BrowserSessionScheme(SessionScheme):
    target_class = "planning.api.tokens.BrowserSession"
