"""Moving an amount from one sum to another."""

from decimal import Decimal

from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.plans.explaining.naming import bounds_on, whole_where
from planning.plans.reading import plans_of
from planning.plans.what_if.previews import present_result
from planning.plans.what_if.redistribution import Proposal, changing_edits, hold_figure, live_scope, name_at
from planning.systems import figures
from planning.systems.access import Access
from planning.systems.edits import Edit, check_edits
from planning.systems.figures import Field, Figure
from planning.systems.holds import holds_of
from planning.systems.models import Scenario
from solver.model.amounts import EXACT, decimal_text, from_steps
from solver.model.system import SIDES


def move_amount(
    access: Access, scenario: Scenario | None, *, source: Figure, target: Figure, amount: Decimal
) -> Proposal:
    """Lowers one typed bound and raises the other. Where one has none, or is held, both are held instead."""
    if amount <= 0:
        raise Invalid(_("The amount to move must be above 0."))
    if source == target or source.field not in SIDES or target.field not in SIDES:
        raise Invalid(_("Choose two different limits."))
    check_edits(access, [Edit(figure, decimal_text(amount)) for figure in (source, target)])
    words = {
        "source": name_at(access, source.key),
        "target": name_at(access, target.key),
        "amount": _say(amount),
    }
    summary = _("Move %(amount)s from %(source)s to %(target)s") % words
    scope, held = live_scope(access, scenario, {}), holds_of(access, scenario)
    giving, taking = (
        None if figure.key in held else bounds_on(scope, figure.key).get(figure.field)
        for figure in (source, target)
    )
    if giving and taking and not giving.rule and not taking.rule:
        if 0 <= giving.value < amount:
            raise Invalid(_("%(source)s has only %(most)s to give.") % (words | {"most": _say(giving.value)}))
        values = {source: EXACT.subtract(giving.value, amount), target: EXACT.add(taking.value, amount)}
        texts = {figure: decimal_text(value) for figure, value in values.items()}
        return Proposal(summary, changing_edits(access, scenario, texts))
    has, gets = _allocations(access, scenario, source.key, target.key)
    (minimum,) = figures.read(access.snapshot(scenario), [Figure(source.key, Field.MIN)])
    least = Decimal((held[source.key].min if source.key in held else minimum) or 0)
    left, grown = EXACT.subtract(has, amount), EXACT.add(gets, amount)
    if left < least:
        words |= {"has": _say(has), "least": _say(least)}
        refusal = (
            _("%(source)s gets %(has)s and has a minimum of %(least)s, so it cannot give that much.")
            if least
            else _("%(source)s has only %(has)s to give.")
        )
        raise Invalid(refusal % words)
    giver = hold_figure(access, scenario, key=source.key, amount=left)
    taker = hold_figure(access, scenario, key=target.key, amount=grown)
    note = _(
        "%(source)s gets %(has)s now, and is held at %(left)s. %(target)s gets %(gets)s now, and is held at "
        "%(grown)s. Both stay there until you release them."
    ) % (words | {"has": _say(has), "left": _say(left), "gets": _say(gets), "grown": _say(grown)})
    return Proposal(summary, giver.edits + taker.edits, giver.holds + taker.holds, note)


def _allocations(access: Access, scenario: Scenario | None, *keys: str) -> list[Decimal]:
    """What two sums get from the inputs as they stand."""
    result = present_result(access, scenario, plans_of(access).last_solved(scenario))
    if result is None or result.amounts is None:
        raise Invalid(_("There is no plan at present, so there are no amounts to move. Solve first."))
    solved = access.scope(result.system)
    first, second = (result.system.under(whole_where(solved, key)) for key in keys)
    names = {"first": name_at(access, keys[0]), "second": name_at(access, keys[1])}
    if (first & second).any():
        raise Invalid(_("%(first)s and %(second)s share lines, so nothing can move between them.") % names)
    return [from_steps(int(result.amounts[cells].sum()), result.system.decimals) for cells in (first, second)]


def _say(amount: Decimal) -> str:
    return figures.display(decimal_text(amount))
