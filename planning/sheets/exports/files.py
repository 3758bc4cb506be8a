"""What an export gives back, and the part of a system that it covers."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import NotFound
from planning.common.snapshot import Snapshot
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.keys import checked_wheres
from planning.systems.scope import Scope

Progress = Callable[[float], None]

CONTENT_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "pdf": "application/pdf",
}


@dataclass(frozen=True)
class File:
    name: str
    data: bytes

    @classmethod
    def named(cls, parts: list[str], extension: str, data: bytes) -> "File":
        stem = " - ".join(
            re.sub(r'[\x00-\x1f\\/:*?"<>|\s]+', " ", part).strip()[:60] for part in parts if part
        )
        return cls(f"{stem}.{extension}", data)

    @property
    def content_type(self) -> str:
        return CONTENT_TYPES[self.name.rpartition(".")[2]]


def unreported(share: float) -> None:
    """Progress that nobody watches."""


def scope_of(access: Access, whole: Snapshot, element_id: int | None) -> Scope:
    """All that the member may see of a snapshot, or one branch of that."""
    scope = access.scope(whole)
    if element_id is None:
        return scope
    where = checked_wheres(scope.snapshot, [str(element_id)])[0]
    if not scope.is_whole and int(where.argmax()) != scope.dimension:
        raise NotFound(_("That is not a part of your branch."))
    live = whole if scope.is_whole else snapshots.snapshot_of(access.system)
    return Scope.of_branches(whole, live, np.array([element_id]))
