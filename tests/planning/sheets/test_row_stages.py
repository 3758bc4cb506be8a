"""Each stage alone, on a table that the stages before it have read. "|" ends a row; the header is row 1."""

import pytest

from planning.sheets.parsing.rows import stages
from planning.sheets.parsing.rows.marking import read_rows
from planning.sheets.parsing.rows.preparation import prepare
from planning.sheets.parsing.table import Reason
from tests.planning.sheets.trees import header_and_mapping

ORDER = (*stages.OF_EACH_COLUMN, *stages.OF_THE_AMOUNTS, *stages.OF_THE_WHOLE)
ONE, TWO = "Item,Amount|", "Dept,Item,Amount|"
NESTED = {"levels": "Dept>Item"}
LINES = "P,Pay,120|P,Cars,35|F,Pay,80|F,Hoses,17"
BLOCKS = ONE + "Quay,|2026,500|2027,560|Change,60|Park,|2026,300|2027,290|Change,-10"
DEEP = "A,9137|Aa,5012|Aaa,1999|Aab,3013|Ab,4125|Aba,4001|Abb,124|B,7558|Ba,7311|Bb,247"
PAIRS = "|".join(f"G{at},{300 + at}|A{at},{100 + at}|B{at},200" for at in range(15))

CASES = {
    "parents_by_level": (
        ONE + "P,155| Pay,120| Cars,35|F,| Pay,80| Hoses,17",
        {},
        {"SUM": [2], "HEADING": [5]},
    ),
    "headings_above_lines": (BLOCKS, {}, {"HEADING": [2, 6]}),
    "rows_for_all": (TWO + "P,Pay,120|F,Pay,80|All,Pay,200", NESTED, {"SUM": [4]}),
    "total_blocks": (BLOCKS + "|Total,|2026,800|2027,850|Change,50", {}, {"TOTAL": [11, 12, 13]}),
    "versions_of_one_figure": (BLOCKS, {}, {"DOUBTFUL": [3, 5, 7, 9]}),
    "totals_without_arithmetic": (ONE + "A,1|B,2|Total,", {}, {"TOTAL": [4]}),
    "parent_sums": (TWO + "P,,155|P,Pay,120|P,Cars,35", NESTED, {"SUM": [2]}),
    "headings_in_a_column": (TWO + "P,,|,Pay,120|F,,|,Pay,80", NESTED, {"HEADING": [2, 4]}),
    "totals_beside_their_lines": (ONE + "A,10|B,25|Subtotal,35|C,1|D,2|,3", {}, {"TOTAL": [4], "SUM": [7]}),
    "groups_and_their_sums": (ONE + "A,1250|B,3400|C,720|Pamoja,5370", {}, {"DOUBTFUL": [5]}),
    "nested_sums": (ONE + DEEP, {}, {"SUM": [2, 3, 6, 9]}),
    "totals_without_the_sums": (ONE + DEEP + "|Total,16695", {}, {"TOTAL": [12]}),
    "totals_of_scattered_lines": (TWO + LINES + "|Total,Pay,200", NESTED, {"TOTAL": [6]}),
    "totals_from_their_parent": (ONE + "Rent,7|Office,50|Post,40|Total Office,90", {}, {"TOTAL": [5]}),
    "balances": (ONE + "Pay,1000|Less income,-70|Net cost,930|Sundry,0", {}, {"SUM": [4]}),
    "totals_that_do_not_add_up": (ONE + "A,10|B,20|,41|Total,45", {}, {"TOTAL": [5], "DOUBTFUL": [4]}),
    "notes_under_the_total": (ONE + "A,10|B,20|Total,30|,7", {}, {"NOTE": [5]}),
    "summary_under_the_total": (
        TWO + LINES + "|P,Dogs,9|F,Pay,3|Total,,264|City,Pay,203|City,Cars,61",
        NESTED,
        {"NOTE": [9, 10]},
    ),
    "lines_beyond_an_opening_total": (ONE + "Total,37|A,10|B,20|C,7||Deficit,-4", {}, {"NOTE": [7]}),
    "memo_lines": (ONE + "Staff,1100|of which overtime,230|Salt,600", {}, {"DOUBTFUL": [3]}),
    "doubts_that_the_total_settles": (
        ONE + "Staff,1100|of which overtime,230|Salt,600|Total,1700",
        {},
        {"SUM": [3]},
    ),
    "skipped_rows": (ONE + "A,1|B,2", {"skip_rows": (3,)}, {"SKIPPED": [3]}),
    "early_end": (ONE + "A,10|B,20|Total,30|C,7", {}, {None: [4]}),
    "filtered_rows": (TWO + LINES, {"only": ("Dept", "F")}, {"FILTERED": [2, 3]}),
    "amounts_read_as_none": (ONE + "A,1|B,tbd", {"skip_unreadable": True}, {None: [3]}),
    "unreadable_rows": (ONE + "A,1|B,tbd", {}, {"UNREADABLE": [3]}),
    "line_as_large_as_the_rest": (ONE + "A,1201|B,3400|Pamoja,5341|C,720|D,20", {}, {"DOUBTFUL": [4]}),
    "total_among_sums": (
        ONE + PAIRS + "|Library total,3900",
        {"keep_rows": tuple(range(2, 47, 3))},
        {"DOUBTFUL": [47]},
    ),
    "lines_above_the_printed_total": (ONE + "A,10|B,20|C,40|Total,45", {}, {"DOUBTFUL": [5]}),
    "same_sum_twice": (ONE + "A,5001|B,7302|C,4100|D,6000|E,2203", {}, {None: [3]}),
    "lines_called_totals": (ONE + "A,100|Total Quality Management,70|C,7", {}, {None: [3]}),
    "errors_as_names": (ONE + "A,1|#N/A,2", {}, {None: [3]}),
    "lines_named_by_their_heading": (BLOCKS, {"only": ("Item", "2027")}, {None: [4, 8]}),
}


@pytest.mark.parametrize("stage", dict.fromkeys(ORDER), ids=lambda stage: stage.__name__)
def test_a_stage_finds_its_rows_and_changes_nothing(stage):
    text, choices, expected = CASES[stage.__name__]
    state = prepare(*header_and_mapping(text, **choices))
    for earlier in ORDER[: ORDER.index(stage)]:
        state.run(earlier)
    table, notices = state.table, list(state.table.notices)
    table.reasons.flags.writeable = table.sizes.flags.writeable = False
    findings = [finding for finding in stage(state) if len(finding.rows)]
    found = {getattr(each.reason, "name", None): list(map(table.number, each.rows)) for each in findings}
    assert found == expected
    assert all(finding.evidence for finding in findings) and table.notices == notices


def test_each_row_remembers_the_stage_that_decided_it():
    marked = read_rows(*header_and_mapping(ONE + "A,10|B,25|Total,35"))
    stage, evidence = marked.state.why(2)
    assert (stage.__name__, evidence) == ("totals_beside_their_lines", "adds up the lines beside it.")
    assert marked.state.why(0) is None and marked.table.reasons[0] == Reason.LINE
