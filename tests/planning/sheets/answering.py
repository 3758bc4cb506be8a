"""A file read as the wizard reads it, with its guess untouched or its questions answered."""

from dataclasses import replace

from planning.sheets.parsing.guessing.proposal import propose
from planning.sheets.parsing.mapping import STAGES, Mapping
from planning.sheets.parsing.reader import read_budget
from planning.sheets.reading.book import open_book


def book_of(content):
    return open_book(content.encode() if isinstance(content, str) else content)


def proposed(content, file_name="", **given):
    return propose(book_of(content), Mapping(**{"undecided": STAGES} | given), file_name)


def answered(book, file_name="", answers=()):
    """The mapping and its reading after these answers: the start of a choice's label, or a change."""
    proposal = propose(book, Mapping(undecided=STAGES), file_name)
    for answer in answers:
        if isinstance(answer, dict):
            assert read_budget(book, proposal.mapping).questions
            mapping = replace(proposal.mapping, **answer)
        else:
            mapping = next(each for each in proposal.fork.choices if each.label.startswith(answer)).mapping
        proposal = propose(book, mapping, file_name)
    assert proposal.fork is None, proposal.fork.message
    reading = read_budget(book, proposal.mapping)
    assert reading.questions == []
    return proposal.mapping, reading


def outcomes(book, mapping=None, asked=0):
    """Each reading that answers can lead to, with the number of questions on the way."""
    proposal = propose(book, mapping or Mapping(undecided=STAGES))
    if proposal.fork:
        for choice in proposal.fork.choices:
            yield from outcomes(book, choice.mapping, asked + 1)
        return
    reading = read_budget(book, proposal.mapping)
    if not reading.questions:
        yield reading, asked
    elif asked < 5:
        question = reading.questions[0]
        own = proposal.mapping.on(question.sheet or proposal.mapping.sheet)
        answers = [{name: (*getattr(own, name), *question.rows)} for name in ("skip_rows", "keep_rows")]
        if question.topic == "last_row":
            answers = [{"last_row": row} for row in question.rows]
        for answer in answers:
            yield from outcomes(book, replace(own, **answer), asked + 1)
