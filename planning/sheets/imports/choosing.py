"""The mapping to show: the user's own, else one remembered from a file like this, else a guess."""

from dataclasses import replace

from planning.sheets.imports.uploads import OpenUpload
from planning.sheets.models import RememberedMapping
from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.guessing.proposal import propose
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import STAGES, Mapping
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import fold
from solver.errors import InputError

_REMEMBERED = 30
_SAMPLE_ROWS = 2000


def complete(opened: OpenUpload, book: Book, chosen: Mapping) -> Mapping:
    """Fills in the sheet and the header row, and guesses the columns unless those chosen are there."""
    grid = book.sheet(book.find(chosen.sheet) if chosen.sheet else guess_sheet(book))
    header = find_header(grid, chosen)
    snapshot = opened.access.snapshot() if opened.access else None
    if chosen.columns and all(_is_there(header, column) for column in chosen.columns):
        mapping = chosen.with_columns(lambda column: header.reference(header.find(column)))
        mapping = replace(mapping, sheet=grid.name, header_row=header.row + 1)
    else:
        fresh = replace(chosen, hierarchies=(), amounts=(), across=None, filters=(), references=())
        fresh = replace(fresh, sheet=grid.name, undecided=STAGES[1:])
        mapping = propose(
            book, fresh, opened.upload.file_name, snapshot.dimensions if snapshot else ()
        ).mapping
    return replace(mapping, decimals=snapshot.decimals) if snapshot and snapshot.dimensions else mapping


def _is_there(header: Header, column: str) -> bool:
    try:
        header.find(column)
    except InputError:
        return False
    return header.has(column) or column.startswith("$")


def guess_sheet(book: Book) -> str:
    return propose(book, Mapping(undecided=STAGES)).mapping.sheet if len(book.names) > 1 else book.names[0]


def with_names(mapping: Mapping, header: Header) -> Mapping:
    """Names each dimension and reference that has no name yet after its first column."""
    taken = {entry.name for entry in (*mapping.hierarchies, mapping.across) if entry}
    hierarchies = tuple(
        entry
        if entry.name
        else replace(entry, name=unused_code(header.title(header.find(entry.levels[0].column))[:100], taken))
        for entry in mapping.hierarchies
    )
    taken = {entry.name for entry in mapping.references}
    references = tuple(
        entry
        if entry.name
        else replace(entry, name=unused_code(header.title(header.find(entry.column))[:100], taken))
        for entry in mapping.references
    )
    return replace(mapping, hierarchies=hierarchies, references=references)


def remember(opened: OpenUpload, mapping: Mapping, system_id: int) -> None:
    book = opened.book(mapping.encoding)
    header = find_header(book.sheet(book.find(mapping.sheet)), mapping)
    own = RememberedMapping.objects.filter(member=opened.actor.member)
    own.filter(pk__in=list(own.order_by("-pk").values_list("pk", flat=True)[_REMEMBERED:])).delete()
    own.create(
        member=opened.actor.member,
        system_id=system_id,
        headers=list(map(fold, header.own)),
        row_count=len(header.grid.rows),
        mapping=replace(mapping, keep_rows=(), skip_rows=()).to_json(),
    )


def recall(opened: OpenUpload, book: Book) -> Mapping | None:
    """The latest mapping of a file with much the same headers. A head's filters are their own business."""
    member = opened.actor.member
    visible = {"member__organisation": member.organisation_id} if member.is_admin else {"member": member}
    remembered = RememberedMapping.objects.filter(**visible).order_by("-pk")
    if opened.access:
        remembered = remembered.filter(system=opened.access.system)
    usual_sheet = guess_sheet(book)
    for entry in remembered[:_REMEMBERED]:
        mapping = Mapping.from_json(entry.mapping)
        grid = book.sheet(mapping.sheet if mapping.sheet in book.names else usual_sheet)
        mapping = replace(mapping, sheet=grid.name, encoding="")
        if len(grid.rows) != entry.row_count:
            mapping = replace(mapping, header_row=None, first_row=None, last_row=None)
        header = find_header(grid, mapping)
        headers = list(map(fold, header.own))
        alike = len(set(headers) & set(entry.headers)) >= 0.6 * len(set(entry.headers))
        if any(headers) and (headers == entry.headers or (alike and all(map(header.has, mapping.columns)))):
            return mapping
    return None
