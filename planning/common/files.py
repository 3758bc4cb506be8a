"""A file to download."""

import re
from dataclasses import dataclass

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
