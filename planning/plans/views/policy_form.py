"""A draft of the policy as an HTML form, and back."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from django.core import signing
from django.http import QueryDict
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.plans.policy.blanks import BASE, BLANKS, EACH, EXCEPT, FIGURE, PLACE, BadBlank
from planning.plans.policy.draft import Draft, Reading, Row
from planning.plans.policy.notes import rule_notes, share_notes
from planning.plans.policy.outlook import Outlook
from planning.plans.policy.sentences import RULES, Rounding, RuleSentence, Sharing, Total
from planning.systems import figures
from planning.systems.edits import Clash
from planning.systems.figures import Figure
from solver.problem.rules import Reach

_LONGEST_TEXT = 2000
_ORDER = [Total.key, *(kind.key for kind in RULES), "", Sharing.key, Rounding.key]


class PolicyForm:
    """What each row was when it was read travels with the form, signed, in one field."""

    def __init__(self, snapshot: Snapshot, data: QueryDict | None, salt: str) -> None:
        self.salt = f"policy:{salt}"
        self.draft = Draft.of(snapshot) if data is None else self._sent(Draft(snapshot), data)
        self.non_field_errors: list[str] = []
        self.clashes: dict[Figure, Clash] = {}
        self.clashing_rows: list[int] = []
        self.focus: tuple[Row | None, str] = (None, "")
        """The control that the last action leads to."""

    @cached_property
    def reading(self) -> Reading:
        return self.draft.read()

    @property
    def state(self) -> str:
        rows = [
            [row.sentence and row.sentence.key, list(row.seen.items()), row.is_removed, row.as_read]
            for row in self.draft.rows
        ]
        return signing.dumps(rows, salt=self.salt, compress=True)

    @property
    def errors(self) -> bool:
        return bool(self.non_field_errors or self.reading.errors)

    def act(self, action: str) -> None:
        """Changes the rows as a button says, such as `add:protect` or `remove:3`. Nothing is saved."""
        verb, _colon, subject = action.partition(":")
        draft = self.draft
        numbered = {str(number): row for number, row in enumerate(draft.rows)}
        row = numbered.get(subject)
        if verb == "add" and (found := [each for each in draft.addable if each.key == subject]):
            row = draft.add(found[0])
            self.focus = row, PLACE if PLACE in row.texts else found[0].main
        elif row and (verb == "remove" or (verb == "keep" and row.seen)):
            row.is_removed = verb == "remove"
            self.focus = row, "toggle" if row.seen else "add"
        elif verb == "except" and row:
            row.exceptions = [*filter(None, row.exceptions), ""]
            self.focus = row, EXCEPT
        elif verb == "fix" and re.fullmatch(r"[0-9]{1,19}", subject):
            draft.rows[0].texts[FIGURE] = draft.vocabulary.bound_text(int(subject))
            self.focus = draft.rows[0], FIGURE
        elif verb == "theirs":
            for number in numbered.keys() & subject.split(","):
                draft.refresh(numbered[number])
        else:
            raise Invalid(_("There is no such action."))

    def face(self, clashes: list[Clash]) -> None:
        self.clashes = {clash.figure: clash for clash in clashes}
        self.clashing_rows = [self.draft.rows.index(row) for row in self.draft.face(clashes)]
        self.non_field_errors.append(_("Somebody else set a value first. Nothing is saved until you choose."))
        del self.reading

    def suggestions(self) -> dict[str, str]:
        typed = (text for row in self.reading.errors for text in (row.texts.get(PLACE), *row.exceptions))
        return self.draft.vocabulary.places.suggestions(filter(None, typed))

    def shown_rows(self, outlook: Outlook) -> list["ShownRow"]:
        rows = [ShownRow(self, number, row, outlook) for number, row in enumerate(self.draft.rows)]
        return sorted((row for row in rows if row.is_shown), key=lambda row: _ORDER.index(row.kind))

    def _sent(self, draft: Draft, data: QueryDict) -> Draft:
        try:
            rows = signing.loads(data.get("rows", ""), salt=self.salt)
        except signing.BadSignature:
            raise Invalid(_("This form is not one of this page’s. Load the page again.")) from None
        for number, (key, seen, is_removed, as_read) in enumerate(rows):
            sentence = draft.sentences.get(key)
            blanks = sentence.empty() if sentence else {}
            texts = {
                blank: _tidy(data.get(f"r{number}-{blank}", text), blank) for blank, text in blanks.items()
            }
            exceptions = [_tidy(text, EXCEPT) for text in data.getlist(f"r{number}-{EXCEPT}") if sentence]
            values = {Figure(*figure): value for figure, value in seen}
            draft.rows.append(Row(sentence, values, texts, exceptions, is_removed, as_read))
        return draft


def _tidy(text: Any, blank: str) -> str:
    return str(text if blank in (EACH, BASE) else text.strip())[:_LONGEST_TEXT]


class Blank(NamedTuple):
    kind: str
    text: str
    label: str
    """Empty for the one that the row's title labels."""
    choices: dict[str, str]

    @property
    def words(self) -> str:
        return self.choices.get(self.text, self.text)


@dataclass(frozen=True)
class ShownRow:
    form: PolicyForm
    number: int
    row: Row
    outlook: Outlook

    @property
    def kind(self) -> str:
        return self.row.sentence.key if self.row.sentence else ""

    @property
    def is_shown(self) -> bool:
        return not self.row.is_removed or any(self.row.seen.values())

    @property
    def has_blanks(self) -> bool:
        """Without a reference there is only one way to share."""
        return self.kind != Sharing.key or bool(self.outlook.snapshot.references or self.row.is_used)

    @property
    def focus(self) -> str:
        return self.form.focus[1] if self.form.focus[0] is self.row else ""

    @property
    def is_removable(self) -> bool:
        """The others are emptied instead."""
        return self.kind not in (Total.key, Sharing.key, Rounding.key) and bool(
            self.row.seen or sum(row.sentence is self.row.sentence for row in self.form.draft.rows) > 1
        )

    @property
    def title(self) -> str:
        return str(self.row.sentence.title) if self.row.sentence else next(iter(self.row.seen)).subject("")

    @property
    def words(self) -> str:
        """What is saved, for a row without blanks."""
        return " ".join(figures.display(value, self.outlook.snapshot) for value in self.row.seen.values())

    @property
    def parts(self) -> Iterator[str | Blank]:
        sentence, texts = self.row.sentence, self.row.texts
        assert sentence is not None
        labels = {
            FIGURE: _("Figure"),
            PLACE: _("Which part"),
            EACH: _("Applies to each"),
            BASE: _("Based on"),
        }
        for place, part in enumerate(re.split(rf"\{{({'|'.join(BLANKS)})\}}", str(sentence.wording))):
            if place % 2 == 0:
                yield part
                continue
            choices = sentence.choices(part) if part in (EACH, BASE) else {}
            if part in (EACH, BASE) and texts[part] not in choices:
                choices = {texts[part]: _("(no longer there)")} | choices
            yield Blank(part, texts[part], "" if part == sentence.main else labels[part], choices)

    @property
    def error(self) -> BadBlank | None:
        return self.form.reading.errors.get(self.row)

    @cached_property
    def reach(self) -> Reach | None:
        name = "" if self.error else self.form.reading.rule_name(self.row)
        rule = next((rule for rule in self.outlook.snapshot.rules if rule.name == name), None)
        return Reach(self.outlook.typed, rule) if rule else None

    @property
    def own_name(self) -> str:
        """The name that explanations use, where the sentence does not suggest it."""
        sentence, rule = self.row.sentence, self.reach and self.reach.rule
        is_own = rule and isinstance(sentence, RuleSentence) and rule.name != sentence.name(rule)
        return rule.name if rule and is_own else ""

    @property
    def notes(self) -> list[str]:
        if self.reach:
            return rule_notes(self.outlook, self.reach)
        is_share = any(figure.field == figures.Field.SHARE for figure in self.form.reading.values[self.row])
        return share_notes(self.outlook.snapshot) if is_share and not self.error else []

    @property
    def floating_total(self) -> int | None:
        """What a total given as a percentage comes to today."""
        if self.kind == Total.key and self.reach and self.reach.is_reached.any():
            return int(self.reach.max[0])
        return None
