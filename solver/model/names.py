"""Parts of a system in words."""

from collections.abc import Sequence

from solver.model.arrays import Ints
from solver.model.system import ANY, System


def name_of(system: System, where: Sequence[int] | Ints) -> str:
    """The elements' names, as in “Optics × Grants”."""
    named = zip(system.dimensions, where, strict=True)
    return (
        " × ".join(dimension.names[element] for dimension, element in named if element != ANY) or "the total"
    )
