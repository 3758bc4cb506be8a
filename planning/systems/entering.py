"""Reads what was typed for figures: a number, arithmetic, or a percentage up or down.

`+3%` on a request is last year's amount and 3%, so the change beside it reads 3%. On a line without one, and
on any other figure, it builds on the figure that the user saw; a second percentage takes the place of the
first. It is kept with its base written out, as `=84,000+3%`, so saving it again changes nothing.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from django.utils.translation import gettext as _

import solver
from planning.common import arithmetic
from planning.common.errors import Invalid
from planning.common.numbers import format_number, parse_number
from planning.common.snapshot import Snapshot
from planning.systems import figures
from planning.systems.access import Access
from planning.systems.edits import Edit
from planning.systems.figures import Field, Figure
from planning.systems.formulas import known_formulas
from planning.systems.keys import wheres_of
from planning.systems.last_year import last_year
from planning.systems.models import Scenario
from planning.systems.values import checked_value
from solver.model.amounts import MAX_DECIMALS
from solver.model.arrays import distinct_rows
from solver.model.system import AMOUNT_FIELDS
from solver.problem.rules import reference_sums

_WITH_BASE = re.compile(r"(-?[0-9.,]+)[+-][0-9.,]+%")


@dataclass(frozen=True)
class Entries:
    edits: list[Edit] = field(default_factory=list)
    """With checked values, for all that have no problem."""
    formulas: dict[Figure, str] = field(default_factory=dict)
    """For `apply_edits`."""
    remarks: dict[Figure, str] = field(default_factory=dict)
    """To tell the user: what a percentage built on, and that a result was rounded."""
    problems: dict[Figure, str] = field(default_factory=dict)


def read_entries(access: Access, typed: Sequence[Edit], scenario: Scenario | None = None) -> Entries:
    """Values are as typed, in the user's own format. Saves nothing."""
    snapshot, entries = access.snapshot(scenario), Entries()
    bases = _bases(access, snapshot, [edit for edit in typed if arithmetic.is_change(edit.value)], scenario)
    for figure, text, seen in typed:
        try:
            number, formula, remarks = _read(snapshot, figure, text, bases.get(figure))
            value = checked_value(snapshot, figure, "" if number is None else f"{number:f}")
        except (Invalid, solver.InputError) as error:
            entries.problems[figure] = str(error)
            continue
        entries.edits.append(Edit(figure, value, seen))
        if value and figure.field in AMOUNT_FIELDS:
            entries.formulas[figure] = formula
        if remarks:
            entries.remarks[figure] = " ".join(remarks)
    return entries


def _read(
    snapshot: Snapshot, figure: Figure, text: str, base: tuple[Decimal, str] | None
) -> tuple[Decimal | None, str, list[str]]:
    remarks = []
    if arithmetic.is_change(text):
        if base is None:
            raise Invalid(_("There is no amount here to take a percentage of. Type the amount itself."))
        formula = f"{base[0]:,f}{arithmetic.fixed_form(text)}"
        remark = _("%(change)s on %(name)s, which is %(base)s.") if base[1] else _("%(change)s on %(base)s.")
        remarks.append(remark % {"change": text.strip(), "name": base[1], "base": format_number(base[0])})
    elif arithmetic.is_formula(text):
        formula = arithmetic.fixed_form(text)
    elif text.rstrip().endswith("%"):
        raise Invalid(_("Give a percentage its sign, like +3% or -3%."))
    else:
        return parse_number(text), "", []
    exact = arithmetic.worked_out(formula)
    places = snapshot.decimals if figure.field in AMOUNT_FIELDS else MAX_DECIMALS
    number = arithmetic.rounded(exact, places)
    if number != exact:
        remarks.append(_("Rounded to %(amount)s.") % {"amount": format_number(number, places)})
    return number, formula, remarks


def _bases(
    access: Access, snapshot: Snapshot, edits: Sequence[Edit], scenario: Scenario | None
) -> dict[Figure, tuple[Decimal, str]]:
    """What each percentage builds on, with the name of the reference if it comes from one."""
    if not edits:
        return {}
    named = [edit.figure for edit in edits]
    formulas = known_formulas(access.system, scenario, {figure.key for figure in named})
    before, bases = _last_years(access, snapshot, named), {}
    for (figure, _text, seen), present in zip(edits, figures.read(snapshot, named), strict=True):
        value = present if seen is None else seen
        earlier = _WITH_BASE.fullmatch(formulas.get((figure, value), ""))
        if figure in before:
            bases[figure] = before[figure]
        elif earlier:
            bases[figure] = Decimal(earlier[1].replace(",", "")), ""
        elif re.fullmatch(r"-?[0-9]{1,30}(\.[0-9]{1,30})?", value) and Decimal(value):
            bases[figure] = Decimal(value), ""
    return bases


def _last_years(
    access: Access, snapshot: Snapshot, named: Sequence[Figure]
) -> dict[Figure, tuple[Decimal, str]]:
    reference = last_year(access.system, snapshot.references)
    requests = [figure for figure in named if figure.field == Field.TARGET]
    if reference is None or not requests:
        return {}
    wheres, known = wheres_of(snapshot, [figure.key for figure in requests])
    distinct = distinct_rows(wheres)
    sums = dict(
        zip(
            map(tuple, distinct.tolist()), reference_sums(snapshot, reference, distinct).tolist(), strict=True
        )
    )
    amounts = (figures.amount_text(sums[tuple(where)], snapshot.decimals) for where in wheres.tolist())
    return {
        figure: (Decimal(amount), reference.name)
        for figure, amount, is_known in zip(requests, amounts, known, strict=True)
        if is_known and amount not in ("", "0")
    }
