"""A `where` in words."""

from collections.abc import Sequence

from solver.model.arrays import Ints
from solver.model.system import ANY, System


def name_of(
    system: System,
    where: Sequence[int] | Ints,
    *,
    between: str = " × ",
    total: str = "the total",
    with_dimensions: bool = True,
) -> str:
    """As in “Optics × Grants”. Namesakes are told apart by their parents: “Pay (Police)”.

    `with_dimensions` puts the dimension's name before a bare number, or a name that another dimension has.
    """
    parts = []
    for dimension, element in zip(system.dimensions, where, strict=True):
        if element != ANY:
            name = dimension.distinct_names[element]
            others = (other for other in system.dimensions if other is not dimension)
            unclear = with_dimensions and (name.isdigit() or any(name in other.index for other in others))
            parts.append(f"{dimension.name} {name}" if unclear else name)
    return between.join(parts) or total
