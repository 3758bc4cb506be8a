"""A policy as it stands on the page: rows of sentences, what each was when it was read, and the edits."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

from django.utils.translation import gettext as _

import solver
from planning.common.snapshot import Snapshot
from planning.plans.policy.blanks import BASE, EACH, FIGURE, BadBlank, Filled, Vocabulary
from planning.plans.policy.sentences import (
    RULES,
    SENTENCES,
    EachCeiling,
    Rounding,
    RuleSentence,
    Sentence,
    Sharing,
    Total,
)
from planning.systems import figures
from planning.systems.edits import Clash, Edit
from planning.systems.figures import Field, Figure, amount_text
from planning.systems.policy import rule_text, share_text, with_policy_values
from solver.model import capacity
from solver.model.amounts import ABSENT
from solver.model.policy import Percent, Rule, Share

TOTAL, SHARE, ROUND_TO = (Figure("", name.value) for name in (Field.MAX, Field.SHARE, Field.ROUND_TO))

_MOST_BLANKS = 600
"""A request holds 1,000 fields. Rules beyond these are shown in words."""
_MOST_EXCEPTIONS = 30


@dataclass(eq=False)
class Row:
    sentence: Sentence | None
    """None for a rule that fits none."""
    seen: dict[Figure, str] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    exceptions: list[str] = field(default_factory=list)
    is_removed: bool = False
    as_read: list[str] | None = None
    """What was `written` then. Names may have changed since, which must not make an edit of it."""

    def __post_init__(self) -> None:
        if self.as_read is None:
            self.as_read = self.written

    @property
    def written(self) -> list[str]:
        return [*(text for _blank, text in sorted(self.texts.items())), *filter(None, self.exceptions)]

    @property
    def saved_rule(self) -> Figure | None:
        return next((figure for figure in self.seen if figure.field == Field.RULE), None)

    @property
    def is_used(self) -> bool:
        return not self.is_removed and (self.sentence is None or self.sentence.is_used(self.texts))


@dataclass(frozen=True)
class Reading:
    """What the rows say. A row with an error says what it did before."""

    values: dict[Row, dict[Figure, str]]
    errors: dict[Row, BadBlank]

    @cached_property
    def edits(self) -> list[Edit]:
        """Only what the user changed, so that nothing stale is ever written back."""
        seen = {figure: value for row in self.values for figure, value in row.seen.items()}
        wanted = {figure: value for values in self.values.values() for figure, value in values.items()}
        edits = (Edit(figure, wanted.get(figure, ""), seen.get(figure, "")) for figure in seen | wanted)
        return [edit for edit in edits if edit.value != edit.seen]

    def rule_name(self, row: Row) -> str:
        return next((figure.criterion for figure in self.values[row] if figure.field == Field.RULE), "")


class Draft:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.vocabulary = snapshot, Vocabulary(snapshot)
        self.sentences = {kind.key: kind(self.vocabulary) for kind in SENTENCES}
        self.rows: list[Row] = []

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Draft":
        """The policy as it is saved, with an empty sentence of each usual kind that it lacks."""
        draft = cls(snapshot)
        total, room = draft._total_row(), _MOST_BLANKS
        draft.rows = [total, draft._share_row(), draft._rounding_row()]
        for rule in snapshot.rules:
            if _figure_of(rule.name) not in total.seen:
                draft.rows.append(row := draft._rule_row(rule, in_words=room <= 0))
                room -= len(row.texts) + len(row.exceptions)
        present = {type(row.sentence) for row in draft.rows} | {EachCeiling}
        for sentence in draft.addable:
            if type(sentence) not in present:
                draft.add(sentence)
        return draft

    @property
    def addable(self) -> list[Sentence]:
        has_reference = bool(self.snapshot.references)
        return [self.sentences[kind.key] for kind in RULES if has_reference or not kind.needs_reference]

    def add(self, sentence: Sentence) -> Row:
        self.rows.append(Row(sentence, texts=sentence.empty()))
        return self.rows[-1]

    def read(self) -> Reading:
        values: dict[Row, dict[Figure, str]] = {row: {} for row in self.rows}
        errors, unnamed = {}, {}
        for row in self.rows:
            try:
                said = {} if row.is_removed else self._said(row)
            except BadBlank as error:
                said, errors[row] = dict(row.seen), error
            if isinstance(said, Rule):
                unnamed[row] = said
            else:
                values[row] = said
        taken = {figure.criterion for said in values.values() for figure in said}
        for row, rule in unnamed.items():
            taken.add(name := next(name for name in _numbered(rule.name) if name not in taken))
            values[row] = {_figure_of(name): rule_text(self.snapshot, rule)}
        return Reading(values, errors)

    def is_behind(self) -> bool:
        """Whether the saved policy is no longer the one that these rows were read from."""
        seen = {figure: value for row in self.rows for figure, value in row.seen.items()}
        named = list(dict.fromkeys([*seen, *(_figure_of(rule.name) for rule in self.snapshot.rules)]))
        return figures.read(self.snapshot, named) != [seen.get(figure, "") for figure in named]

    def face(self, clashes: Iterable[Clash]) -> list[Row]:
        """Having now seen the other values, the user may save over them. Returns the rows concerned."""
        values, concerned = self.read().values, []
        for clash in clashes:
            holders = [row for row in self.rows if clash.figure in row.seen]
            row = (holders or [row for row in self.rows if clash.figure in values[row]])[0]
            row.seen[clash.figure], row.as_read = clash.theirs, []
            concerned.append(row)
        return concerned

    def refresh(self, row: Row) -> None:
        """Gives up what was typed in a row, for what is saved now."""
        makers = {Total: self._total_row, Sharing: self._share_row, Rounding: self._rounding_row}
        saved = [rule for rule in self.snapshot.rules if _figure_of(rule.name) in row.seen]
        if maker := makers.get(type(row.sentence)):  # type: ignore[arg-type]
            fresh = [maker()]
        else:
            fresh = [self._rule_row(rule) for rule in saved] or [Row(None, is_removed=True)]
        self.rows[self.rows.index(row)] = fresh[0]
        self.rows += fresh[1:]

    def _said(self, row: Row) -> dict[Figure, str] | Rule:
        """A rule that has yet to be named comes with the name that it would like."""
        if row.written == row.as_read:
            return dict(row.seen)
        if not row.is_used:
            return {}
        sentence, snapshot, filled = row.sentence, self.snapshot, Filled(self.vocabulary, row.texts)
        if isinstance(sentence, Sharing):
            return {SHARE: share_text(snapshot, Share(filled.base(), filled.each()))}
        if isinstance(sentence, Rounding):
            if (steps := filled.amount()) <= 0:
                raise BadBlank(FIGURE, _("Give an amount above 0, or leave this empty."))
            return {ROUND_TO: amount_text(steps, snapshot.decimals)}
        assert isinstance(sentence, RuleSentence)
        saved, old = row.saved_rule, self._old_rule(row)
        rule = sentence.rule(row.texts, row.exceptions, old)
        if isinstance(sentence, Total) and isinstance(rule.max, int):
            return {TOTAL: amount_text(rule.max, snapshot.decimals)}
        if saved and (old is None or _keeps_its_name(sentence, old, rule)):
            return {saved: rule_text(snapshot, rule)}
        return replace(rule, name=sentence.name(rule))

    def _old_rule(self, row: Row) -> Rule | None:
        """None too where its elements or references have since been renamed."""
        if (saved := row.saved_rule) and row.seen[saved]:
            with suppress(solver.InputError):
                part = {(saved.field, saved.criterion): row.seen[saved]}
                return with_policy_values(self.snapshot.changed(rules=()), part).rules[0]
        return None

    def _total_row(self) -> Row:
        """Beside a typed ceiling, a percentage is a rule like any other."""
        snapshot, sentence = self.snapshot, self.sentences[Total.key]
        assert isinstance(sentence, Total)
        limit = snapshot.limits.find(snapshot.everything)
        steps = (
            None if limit is None or snapshot.limits.max[limit] == ABSENT else int(snapshot.limits.max[limit])
        )
        seen = {TOTAL: amount_text(steps, snapshot.decimals)}
        for rule in snapshot.rules if steps is None else ():
            if isinstance(rule.max, Percent) and (filled := sentence.filled_in(rule)):
                return Row(sentence, seen | {_figure_of(rule.name): rule_text(snapshot, rule)}, *filled)
        return Row(sentence, seen, {FIGURE: self.vocabulary.bound_text(steps)})

    def _share_row(self) -> Row:
        share, sentence = self.snapshot.share, self.sentences[Sharing.key]
        if share is None:
            return Row(sentence, {SHARE: ""}, sentence.empty())
        seen, each = {SHARE: share_text(self.snapshot, share)}, self.vocabulary.each_text(share.each)
        return Row(sentence, seen, {EACH: each, BASE: share.by}) if each else Row(None, seen)

    def _rounding_row(self) -> Row:
        steps = self.snapshot.round_to
        seen = {ROUND_TO: amount_text(steps, self.snapshot.decimals)}
        return Row(self.sentences[Rounding.key], seen, {FIGURE: self.vocabulary.bound_text(steps)})

    def _rule_row(self, rule: Rule, *, in_words: bool = False) -> Row:
        seen = {_figure_of(rule.name): rule_text(self.snapshot, rule)}
        if in_words or len(rule.exceptions) > _MOST_EXCEPTIONS:
            return Row(None, seen)
        sentences = (kind(self.vocabulary) for kind in RULES)
        fitting = [(sentence, filled) for sentence in sentences if (filled := sentence.filled_in(rule))]
        if not fitting:
            return Row(None, seen)
        # Some rules can be said in two ways, and their names tell which was meant.
        sentence, filled = max(fitting, key=lambda fit: rule.name.startswith(fit[0].name(rule)))
        return Row(sentence, seen, *filled)


def _figure_of(name: str) -> Figure:
    return Figure("", Field.RULE.value, name)


def _keeps_its_name(sentence: RuleSentence, old: Rule, new: Rule) -> bool:
    """Not if it now covers something else, nor if the name quotes a percentage that has changed."""
    quotes_old_figure = re.search(r"\d\s?%", old.name) and (old.min, old.max) != (new.min, new.max)
    return sentence.name(old) == sentence.name(new) and not quotes_old_figure


def _numbered(name: str) -> Iterator[str]:
    name = name[: capacity.MAX_TEXT - 10]
    yield name
    yield from (f"{name} ({number})" for number in count(2))
