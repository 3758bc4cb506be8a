"""Keeping an uploaded file while its member works on it."""

from dataclasses import dataclass

from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.caching import RecentValues
from planning.common.errors import NotFound
from planning.organisations.actors import Actor, actor_in
from planning.organisations.models import User, Via
from planning.sheets.models import Upload, UploadData
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.reader import Reading, read_budget
from planning.sheets.reading import capacity
from planning.sheets.reading.book import Book, open_book
from planning.sheets.reading.grid import cell_text
from planning.systems.access import Access, access_to

# Either holds about 50,000 ordinary rows.
_LARGE_ZIPPED_BYTES = 2_000_000
_LARGE_BYTES = 4_000_000

_books: RecentValues[tuple[Book, int]] = RecentValues(budget=8_000_000)
_readings: RecentValues[Reading] = RecentValues(budget=100_000)


@dataclass(frozen=True)
class OpenUpload:
    """An upload whose member may still import it. `access` is None where it makes a new system."""

    upload: Upload
    actor: Actor
    access: Access | None

    @property
    def mapping(self) -> Mapping | None:
        return Mapping.from_json(self.upload.mapping) if self.upload.mapping else None

    def book(self, encoding: str = "") -> Book:
        def read() -> tuple[Book, int]:
            data = bytes(UploadData.objects.get(upload=self.upload).data)
            return open_book(data, encoding), len(data)

        key = (self.upload.pk, self.upload.created_at, encoding)
        return _books.get_or_make(key, read, size=lambda book_and_bytes: book_and_bytes[1])[0]

    def reading(self, mapping: Mapping) -> Reading:
        def read() -> Reading:
            return read_budget(self.book(mapping.encoding), mapping)

        key = (self.upload.pk, self.upload.created_at, mapping)
        return _readings.get_or_make(
            key, read, size=lambda reading: sum(len(sheet.reasons) for sheet in reading.sheets)
        )


def require_importer(actor: Actor) -> None:
    """Admins make new systems; admins and heads import into one that they have Access to."""
    if isinstance(actor, Access):
        actor.require_planner()
    else:
        actor.require_admin()


@transaction.atomic
def create_upload(actor: Actor, *, file_name: str, data: bytes) -> Upload:
    """An Access imports into its system; a plain Actor into a new one."""
    require_importer(actor)
    capacity.check_file_size(len(data))
    upload = Upload.objects.create(
        member=actor.member,
        system=actor.system if isinstance(actor, Access) else None,
        file_name=cell_text(file_name)[-255:],
        is_large=len(data) > (_LARGE_ZIPPED_BYTES if data.startswith(b"PK") else _LARGE_BYTES),
    )
    UploadData.objects.create(upload=upload, data=data)
    return upload


def open_upload(user: User, upload_id: int, via: Via = Via.IMPORT) -> OpenUpload:
    upload = Upload.objects.filter(pk=upload_id, member__user=user).select_related("member").first()
    if upload is None:
        raise NotFound(_("There is no such upload. Files are removed once imported, or after a day."))
    access = access_to(user, upload.system_id, via) if upload.system_id else None
    actor = access or actor_in(user, upload.member.organisation_id, via)
    require_importer(actor)
    return OpenUpload(upload, actor, access)
