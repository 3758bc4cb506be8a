"""One known budget, laid out in many ways, gives the same requests or a question, and never another total."""

import csv
import io
import os
import random

import pytest

from solver.model.amounts import ABSENT
from tests.planning.sheets.answering import book_of, outcomes
from tests.planning.sheets.files import workbook

LAYOUTS = int(os.environ.get("LAYOUTS", "240"))
DEPARTMENTS = ("Harbour", "Gardens", "Library", "Roads", "Museum")
ITEMS = ("Wages", "Fuel", "Rent", "Insurance", "Training", "Repairs", "Postage")
# The header of the request, and the columns beside it. The last two are in no language.
HEADERS = (
    {"now": "Amount"},
    {"last": "FY26 Budget", "now": "FY27 Budget"},
    {"now": "2027 Request", "last": "2026 Budget", "spent": "2025 Actual"},
    {"spent": "Actual", "last": "Budget", "now": "Proposed", "change": "Change"},
    {"spent": "Ist 2025", "last": "Ansatz 2026", "now": "Ansatz 2027", "change": "mehr/weniger"},
    {"last": "2026 Adopted", "now": "2027 Proposed", "next": "2028 Plan"},
    {"staff": "FTE", "now": "Budget"},
    {"count": "Boxes", "price": "Each", "now": "Sum"},
    {"half": "H1", "rest": "H2", "now": "Total"},
    {"spent": "2025", "last": "2026", "now": "2027"},
    {"last": "Vorn", "change": "Skel", "now": "Tarn"},
    {"now": "Tarn"},
)
STRUCTURES = ("flat", "first row", "headings", "heading column", "indents", "codes", "kinds", "sheets")


def figures(amount, chance):
    """Every column that may stand beside a request. Each adds up, apart from the price."""
    last, half = round(amount * chance.uniform(0.85, 1.1)), amount // 3 + chance.randrange(40)
    return {
        "now": amount,
        "last": last,
        "spent": round(last * chance.uniform(0.8, 1.05)),
        "next": round(amount * chance.uniform(1, 1.1)),
        "change": amount - last,
        "staff": chance.randrange(1, 30),
        "half": half,
        "rest": amount - half,
    }


class Layout:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.headers = chance.choice(HEADERS)
        self.structure = chance.choice(STRUCTURES)
        self.totals = chance.choice(("none", "below", "above"))
        self.grand = chance.choice(("none", "Total", "Total expenses", ""))
        self.income = chance.choice(("none", "none", "above", "below", "column", "sheet", "negative"))
        self.years_down = self.structure == "flat" and len(self.headers) == 1 and chance.random() < 0.7
        self.titled = chance.random() < 0.4
        if self.structure in ("indents", "codes", "kinds") and self.totals == "below":
            self.totals = "above"
        if self.income in ("column", "negative") or self.years_down:
            self.structure, self.totals, self.grand = "flat", "none", "none"
        if self.years_down and self.income in ("above", "below"):
            self.income = "column"
        self.lines = self._lines(chance.sample(DEPARTMENTS, chance.randint(2, 5)), ITEMS, 1)
        # Four to six lines, which pay for about as much as is spent.
        self.earnings = self._lines(
            ("Taxes", "Fees"), ("Local", "County", "Other"), sum(self.requests) / 200_000
        )

    def _lines(self, groups, items, scale):
        def line():
            count, price = self.chance.randint(2, 9), round(self.chance.randint(1200, 19_000) * scale)
            return figures(count * price, self.chance) | {"count": count, "price": price}

        sample = self.chance.sample
        return {
            group: {item: line() for item in sample(items, self.chance.randint(2, len(items)))}
            for group in groups
        }

    @property
    def requests(self):
        return sorted(line["now"] for lines in self.lines.values() for line in lines.values())

    def cells(self, *lines, sign=1):
        return [
            ""
            if key == "price" and len(lines) > 1
            else sum(line[key] for line in lines) * (1 if key in ("count", "staff") else sign)
            for key in self.headers
        ]

    def labels(self, place, group, number=0, item=""):
        """Of a group's own row, or of one of its lines."""
        return {
            "flat": [group, item],
            "first row": [group if number < 2 else "", item],
            "headings": [item or group],
            "heading column": ["" if item else group, item],
            "indents": [f"    {item}" if item else group],
            "codes": [f"{place}{number or ''} {item or group}"],
            "kinds": ["Article" if item else "Chapter", item or group],
            "sheets": [item],
        }[self.structure]

    def alone(self, text):
        width = len(self.labels(1, ""))
        return ["", text] if self.structure == "kinds" else [text, ""][:width]

    def block(self, groups, first=1, sign=1):
        rows = []
        for place, (group, lines) in enumerate(groups.items(), first):
            total = self.cells(*lines.values())
            if self.totals == "above" and self.structure != "sheets":
                rows.append(self.labels(place, group) + total)
            elif self.structure not in ("flat", "first row", "sheets"):
                rows.append(self.labels(place, group))
            for number, (item, line) in enumerate(lines.items(), 1):
                rows.append(self.labels(place, group, number, item) + self.cells(line, sign=sign))
            if self.totals == "below" and self.structure != "sheets":
                rows.append(self.alone(f"Total {group}") + total)
        return rows

    def total(self, text, groups):
        return self.alone(text) + self.cells(*(line for lines in groups.values() for line in lines.values()))

    def table(self, groups, earnings):
        names = {"kinds": ["Type", "Name"]}.get(
            self.structure, ["Department", "Item"][-len(self.alone("")) :]
        )
        header, rows = [*names, *self.headers.values()], self.block(groups)
        if earnings and self.income in ("above", "below"):
            closed = self.grand != "none"
            rows = [self.alone("Expenses"), *rows] + [self.total("Total expenses", groups)] * closed
            income = [self.alone("Income"), *self.block(earnings, 7)] + [
                self.total("Total income", earnings)
            ] * closed
            rows = income + rows if self.income == "above" else rows + income
        elif self.grand != "none":
            rows.append(self.total(self.grand, groups))
        if earnings and self.income == "column":
            header.insert(0, "Type")
            rows = [["Expense", *row] for row in rows] + [["Revenue", *row] for row in self.block(earnings)]
        if earnings and self.income == "negative":
            rows += self.block(earnings, sign=-1)
        if self.years_down:
            header.insert(0, "Year")
            earlier = [[2026, *row[:-1], round(row[-1] * self.chance.uniform(0.9, 1))] for row in rows]
            rows = earlier + [[2027, *row] for row in rows]
        return [["Town budget"], []] * self.titled + [header, *rows]

    def file(self):
        sheets = {"Budget": self.table(self.lines, self.earnings)}
        if self.structure == "sheets":
            sheets = {name: self.table({name: lines}, None) for name, lines in self.lines.items()}
        if self.income == "sheet":
            self.grand = self.grand.replace("expenses", "income")
            sheets["Income"] = self.table(self.earnings, None)
        if len(sheets) == 1 and self.structure != "indents":
            text = io.StringIO()
            csv.writer(text).writerows(sheets["Budget"])
            return text.getvalue()
        return workbook(**sheets)


def requests_of(reading):
    """By line, with the periods of each added up."""
    system = reading.system
    asked = system.limits.target != ABSENT
    axes = [axis for axis, dimension in enumerate(system.dimensions) if dimension.name != "Period"]
    lines = {}
    for where, steps in zip(
        system.limits.where[asked][:, axes].tolist(), system.limits.target[asked].tolist(), strict=True
    ):
        lines[tuple(where)] = lines.get(tuple(where), 0) + steps / 100
    return sorted(lines.values())


def questions_on_the_way(seed):
    layout = Layout(seed)
    content = layout.file()
    about = (
        seed,
        {key: value for key, value in vars(layout).items() if key not in ("chance", "lines", "earnings")},
    )
    for reading, asked in outcomes(book_of(content)):
        if requests_of(reading) == layout.requests:
            return asked
        assert asked, f"silently wrong: {reading.totals} for {sum(layout.requests)}, {about}"
    raise AssertionError(f"no answers lead to it: {about}")


@pytest.mark.slow
def test_the_same_requests_or_a_question_that_leads_to_them():
    asked = [questions_on_the_way(seed) for seed in range(LAYOUTS)]
    assert asked.count(0) > 0.6 * LAYOUTS
