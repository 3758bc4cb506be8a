"""The mapping to show: the user's own, else one remembered from a file like this, else a guess."""

from dataclasses import replace

from planning.common.snapshot import Snapshot
from planning.sheets.imports.uploads import OpenUpload
from planning.sheets.models import RememberedMapping
from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.guess import guess_mapping, guess_sheet
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Hierarchy, Mapping
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import fold
from solver.errors import InputError
from solver.model.system import Dimension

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
        mapping = guess_mapping(grid, chosen, opened.upload.file_name)
        if snapshot and snapshot.dimensions:
            mapping = _onto(snapshot, find_header(grid, mapping), mapping)
    return replace(mapping, decimals=snapshot.decimals) if snapshot and snapshot.dimensions else mapping


def _is_there(header: Header, column: str) -> bool:
    try:
        header.find(column)
    except InputError:
        return False
    return header.has(column) or column.startswith("$")


def _onto(snapshot: Snapshot, header: Header, mapping: Mapping) -> Mapping:
    """Gives each guessed column to the system's dimension that knows its labels."""
    grid = header.grid
    rows = range(header.row + 1, min(header.row + _SAMPLE_ROWS, len(grid.rows)))
    known = {dimension.name: _spellings(dimension) for dimension in snapshot.dimensions}
    across = mapping.across
    if across:
        titles = set(map(fold, header.own[header.find(across.first) : header.find(across.last) + 1]))
        across = replace(across, name=_likest(known, titles, across.name) or across.name)
        known.pop(across.name, None)
    levels: dict[str, list] = {}
    for hierarchy in mapping.hierarchies:
        name = ""
        for level in hierarchy.levels:
            labels = set(map(fold, grid.column(header.find(level.column), rows)))
            if name := _likest(known, labels, level.column) or name or _likest(known, set(), hierarchy.name):
                levels.setdefault(name, []).append(level)
    hierarchies = tuple(Hierarchy(name, tuple(found)) for name, found in levels.items())
    return replace(mapping, hierarchies=hierarchies or mapping.hierarchies, across=across)


def _spellings(dimension: Dimension) -> set[str]:
    codes = (code.rpartition(" / ")[2] for code in dimension.codes)
    return set(map(fold, (*codes, *dimension.names)))


def _likest(known: dict[str, set[str]], labels: set[str], title: str) -> str:
    scores = {name: (len(labels & spellings), fold(name) == fold(title)) for name, spellings in known.items()}
    return next((name for name, score in scores.items() if any(score) and score == max(scores.values())), "")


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
