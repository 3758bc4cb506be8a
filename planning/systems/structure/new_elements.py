"""New elements: worked out in memory against those that exist, then saved a level at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from planning.common.codes import code_of
from planning.common.errors import Invalid
from planning.common.texts import checked_element_name, checked_line
from planning.organisations.history import Entry
from planning.systems.models import Dimension, Element
from planning.systems.structure.outlines import Named, Path
from solver.model import capacity
from solver.model.texts import shortened


@dataclass(eq=False)
class _Node:
    pk: int | None
    name: str = ""
    code: str = ""
    parent: "_Node | None" = None
    position: int = 0
    next_position: int = 0
    children: dict[str, "_Node"] = field(default_factory=dict)


class NewElements:
    def __init__(self, dimension: Dimension) -> None:
        self._dimension = dimension
        rows = list(dimension.elements.values_list("pk", "name", "code", "parent_id", "position"))
        self._nodes = {None: _Node(None)} | {pk: _Node(pk, name, code) for pk, name, code, *_rest in rows}
        for pk, name, _code, parent_id, position in rows:
            parent = self._nodes[pk].parent = self._nodes[parent_id]
            parent.children.setdefault(name.casefold(), self._nodes[pk])
            parent.next_position = position + 1
        self._codes = {node.code: node for node in self._nodes.values() if node.pk}
        self._suffixes: dict[str, int] = {}
        self._new: list[_Node] = []

    def __len__(self) -> int:
        return len(self._new)

    @property
    def parent_ids(self) -> set[int]:
        """The saved elements that gain a child."""
        return {node.parent.pk for node in self._new if node.parent and node.parent.pk}

    def add(self, parent_id: int | None, named: Named) -> None:
        self._new_node(self._nodes[parent_id], named)

    def add_paths(self, parent_id: int | None, paths: Iterable[Path]) -> None:
        """Passes through the elements that are there already."""
        for path in paths:
            node = self._nodes[parent_id]
            for named in path:
                known = (
                    self._codes.get(named.code) if named.code else node.children.get(named.name.casefold())
                )
                is_same = known and known.parent is node and known.name.casefold() == named.name.casefold()
                node = known if known and is_same else self._new_node(node, named)

    def save(self) -> list[Element]:
        """Parents come before their children."""
        saved, waiting = [], self._new
        while waiting:
            level = [node for node in waiting if node.parent and (node.parent.pk or not node.parent.parent)]
            rows = Element.objects.bulk_create(map(self._row, level), batch_size=5000)
            for node, row in zip(level, rows, strict=True):
                node.pk = row.pk
            saved += rows
            waiting = [node for node in waiting if node.pk is None]
        return saved

    def _row(self, node: _Node) -> Element:
        parent_id = node.parent.pk if node.parent else None
        return Element(
            dimension=self._dimension,
            parent_id=parent_id,
            code=node.code,
            name=node.name,
            position=node.position,
        )

    def _new_node(self, parent: _Node, named: Named) -> _Node:
        capacity.check_count(len(self._codes) + 1, capacity.MAX_ELEMENTS, "elements")
        name = checked_element_name(named.name)
        code = checked_line(named.code) or self._free_code(name)
        if code in self._codes:
            raise code_taken(code, self._codes[code].name)
        node = self._codes[code] = _Node(None, name, code, parent, parent.next_position)
        parent.children.setdefault(name.casefold(), node)
        parent.next_position += 1
        self._new.append(node)
        return node

    def _free_code(self, name: str) -> str:
        code = wanted = code_of(name)
        while code in self._codes:
            self._suffixes[name] = self._suffixes.get(name, 1) + 1
            code = f"{wanted[: capacity.MAX_TEXT - 10]} {self._suffixes[name]}"
        return code


def code_taken(code: str, holder: str) -> Invalid:
    return Invalid(
        _("The code “%(code)s” already belongs to %(name)s.")
        % {"code": shortened(code), "name": shortened(holder)}
    )


def added_entries(elements: Iterable[Element]) -> list[Entry]:
    return [Entry("element.added", element.name, str(element.pk)) for element in elements]
