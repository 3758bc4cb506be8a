from importlib import import_module

from django.apps import AppConfig


class PlansConfig(AppConfig):
    name = "planning.plans"

    def ready(self) -> None:
        for with_signal_receivers in ("change_requests", "heads"):
            import_module(f"{self.name}.round.{with_signal_receivers}")
