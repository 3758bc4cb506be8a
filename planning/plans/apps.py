from importlib import import_module

from django.apps import AppConfig


class PlansConfig(AppConfig):
    name = "planning.plans"

    def ready(self) -> None:
        import_module("planning.plans.heads")  # Connects its signal receiver.
