"""Durations are hours in every kind of file. A time of day is not."""

import datetime
from decimal import Decimal

import pytest
import xlwt

from tests.planning.sheets.files import ods, rewritten, xls, xlsx

HOURS = {"Ferries": Decimal("37.5"), "Beacons": Decimal("7.25"), "Gardens": 1600, "Docks": 48}
ROWS = [["Team", "Plan"], *([team, float(hours) / 24] for team, hours in HOURS.items())]
FLAGS = ("--dimension=d=Team", "--amount=B")


def as_xlsx(shown):
    def style(sheet):
        for cell in sheet["B"]:
            cell.number_format = shown

    return xlsx(ROWS, style)


def as_xls(shown):
    def style(sheet):
        for row, (_team, days) in enumerate(ROWS):
            sheet.write(row, 1, days, xlwt.easyxf(num_format_str=shown))

    return xls(ROWS, style)


def as_ods():
    content = rewritten(ods(ROWS), 'value-type="float"', 'value-type="time"')
    for (_team, days), time in zip(ROWS[1:], ["PT37H30M00S", "PT07H15M00S", "PT1600H", "P2D"], strict=True):
        content = rewritten(content, f'office:value="{days}"', f'office:time-value="{time}"')
    return content


@pytest.mark.parametrize(
    "content",
    [
        *(write(shown) for write in (as_xlsx, as_xls) for shown in ("[h]:mm", "[h]:mm:ss", "h:mm")),
        as_ods(),
        "Team,Plan\nFerries,37:30\nBeacons,7:15\nGardens,1600:00:00\nDocks,48\n",
    ],
    ids=lambda content: "",
)
def test_durations_are_hours(convert, content):
    assert convert(content, *FLAGS).requests == HOURS


@pytest.mark.parametrize("write", [xlsx, lambda rows: "".join(f"{team},{time}\n" for team, time in rows)])
def test_less_than_a_day_needs_a_header_that_says_hours(convert, write):
    rows = [["A", datetime.time(7, 20)], ["B", datetime.time(0, 40)]]
    assert convert(write([["Team", "Hours"], *rows]), *FLAGS).requests == {
        "A": Decimal("7.33"),
        "B": Decimal("0.67"),
    }
    assert convert(write([["Team", "Start"], *rows]), *FLAGS).code == 2


def test_as_names_they_stay_as_written(convert):
    assert convert("Team,Plan\n10:30,1\n40:15,2\n", *FLAGS).requests == {"10:30": 1, "40:15": 2}
