"""The codes that elements get from their names. Saved systems are matched by them, so they never change."""

from solver.model.capacity import MAX_TEXT
from solver.model.texts import mark_of

_KEPT = 40


def code_of(label: str) -> str:
    """The label itself, unless it is too long for a code."""
    return label if len(label) <= MAX_TEXT else _abridged(label)


def joined_code(parent: str, own: str) -> str:
    """ "Police / Pay". Where that is too long, the parent's code is abridged, and then the element's own."""
    for above, below in ((parent, own), (_abridged(parent), own)):
        if len(code := f"{above} / {below}") <= MAX_TEXT:
            return code
    return f"{_abridged(parent)} / {_abridged(own)}"


def own_label(code: str, parent: str | None, name: str) -> str:
    """What a file calls the element: its code without its parent's, or the name that the code stands for."""
    if parent is not None:
        code = code.removeprefix(f"{parent} / ")
        if "… #" in code:
            code = code.removeprefix(f"{_abridged(parent)} / ")
    return name if len(name) > _KEPT and "… #" in code and code.endswith(mark_of(name)) else code


def _abridged(text: str) -> str:
    return text if len(text) <= _KEPT else f"{text[:_KEPT].rstrip()}… {mark_of(text)}"
