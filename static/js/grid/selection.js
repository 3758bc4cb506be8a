// The active cell, and the block that stretches from it. Raises `budget:selected` when either moves.

import * as table from "./table.js";

let active = { row: 0, column: 0 };
let corner = active;

const clamp = (value, count) => Math.max(0, Math.min(value, count - 1));
const inside = ({ row, column }) => ({ row: clamp(row, table.rows.length), column: clamp(column, table.rows[0].length) });
const between = (items, one, other) => items.slice(Math.min(one, other), Math.max(one, other) + 1);

export const current = () => table.rows[active.row]?.[active.column];

export function block() {
  return between(table.rows, active.row, corner.row).map((cells) => between(cells, active.column, corner.column));
}

/** Marks the selection, as it must be again after the table was redrawn. */
export function mark() {
  [active, corner] = [inside(active), inside(corner)];
  for (const box of table.element.querySelectorAll('[aria-selected], td[tabindex="0"]')) {
    box.removeAttribute("aria-selected");
    box.tabIndex = -1;
  }
  for (const cell of block().flat()) cell.element.setAttribute("aria-selected", "true");
  current().element.tabIndex = 0;
  document.dispatchEvent(new Event("budget:selected"));
}

export function select(place, end = place) {
  [active, corner] = [place, end];
  mark();
  current().element.focus({ preventScroll: true });
  reveal(current());
}

export function extendTo(place) {
  corner = place;
  mark();
  reveal(table.rows[corner.row][corner.column]);
}

export function move(down, right, extend = false) {
  const from = extend ? corner : active;
  (extend ? extendTo : select)({ row: from.row + down, column: from.column + right });
}

/** Goes to the next cell that can be typed in, row after row. False where there is none. */
export function advance(direction) {
  const cells = table.rows.flat();
  const position = cells.indexOf(current());
  const next = direction > 0 ? cells.slice(position + 1).find(table.isEditable) : cells.slice(0, position).findLast(table.isEditable);
  if (next) select(next);
  return Boolean(next);
}

function reveal(cell) {
  cell.element.scrollIntoView({ block: "nearest", inline: "nearest" });
}
