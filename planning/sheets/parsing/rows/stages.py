"""The stages that tell what each row is, in the order in which they run.

Every row with an amount starts as a line. A stage looks at the `State` and yields findings; `State.run`
applies them and remembers the stage. A row that is no longer a line is hidden from later stages, so firmer
evidence goes first. The comments say what each stage needs of those before it.
"""

from planning.sheets.parsing.rows import (
    blocks,
    choices,
    endings,
    faults,
    hierarchies,
    nested_sums,
    parents,
    printed,
    safety,
    totals,
    unlabelled_totals,
)
from planning.sheets.parsing.rows.findings import Stage

OF_EACH_COLUMN: tuple[Stage, ...] = (
    # Structure that the labels show. It needs nothing, and takes out parents that would spoil every sum.
    hierarchies.parents_by_level,
    blocks.headings_above_lines,  # Only if there are no such levels.
    unlabelled_totals.rows_for_all,
    blocks.total_blocks,  # Before a heading called "Total" stops being a row with no amount.
    blocks.versions_of_one_figure,  # Before their arithmetic is taken for subtotals.
    totals.totals_without_arithmetic,
    parents.parent_sums,  # Needs the rows for "All" out, which would spoil its sums.
    parents.headings_in_a_column,
    # Rows that claim to be totals. They add up only once the parents are out.
    totals.totals_beside_their_lines,
    # Sums that make no claim, unless the totals above have explained everything.
    unlabelled_totals.groups_and_their_sums,
    nested_sums.nested_sums,  # May settle what the last stage left in doubt.
    nested_sums.totals_without_the_sums,
    # Claims that are still open. The cheap and sure matches have been made.
    totals.totals_of_scattered_lines,
    totals.totals_from_their_parent,
    totals.balances,  # Needs the totals that it is the difference of.
    totals.totals_that_do_not_add_up,  # Closes every claim that is left.
    # What stands outside the budget. These need the grand total marked.
    endings.notes_under_the_total,
    endings.summary_under_the_total,
    endings.lines_beyond_an_opening_total,
    printed.memo_lines,
    printed.doubts_that_the_total_settles,  # Needs every doubt raised.
    # The user's choices. The file's totals count these rows, so they stay until here.
    choices.skipped_rows,
    endings.early_end,  # Before the filter, which would hide a second table.
    choices.filtered_rows,
    faults.amounts_read_as_none,
)
"""For the amounts, and for each reference as if it held the amounts."""

OF_THE_AMOUNTS: tuple[Stage, ...] = (
    faults.unreadable_rows,
    # These judge the lines that are finally read, and only while nothing else is in doubt.
    safety.line_as_large_as_the_rest,
    safety.total_among_sums,
    safety.lines_above_the_printed_total,
    safety.same_sum_twice,
    choices.skipped_rows,  # Answers the doubts just raised.
    totals.lines_called_totals,  # Tells of the rows that no stage took.
)
"""Then for the amounts alone, before the references join them."""

OF_THE_WHOLE: tuple[Stage, ...] = (
    faults.unreadable_rows,  # Again, for the rows that only a reference has brought in.
    faults.errors_as_names,
    blocks.lines_named_by_their_heading,
)
"""Last, once the references have added their lines."""
