// The active cell, and the block that stretches from it. Raises `budget:selected` when either moves.

import * as table from "./table.js";

let active = { row: 0, column: 0 };
let corner = active;
let sought = null;

const clamp = (value, count) => Math.max(0, Math.min(value, count - 1));
const inside = ({ row, column }) => ({ row: clamp(row, table.rows.length), column: clamp(column, table.rows.at(-1).length) });
const between = (items, one, other) => items.slice(Math.min(one, other), Math.max(one, other) + 1);

export const current = () => table.rows[active.row]?.[active.column];

export const extent = () => [Math.min(active.row, corner.row), Math.max(active.row, corner.row)];
export const kept = () => sought?.key ?? current()?.key;

/** The rows of it that are here. */
export function block() {
  return between(table.rows, active.row, corner.row).filter(Boolean).map((cells) => between(cells, active.column, corner.column));
}

/** Goes to a figure once the next sheet brings it. */
export function seek(figure) {
  sought = figure;
}

/** After a new sheet, stays on the figure that `was` active. Other lines, after a search, start from the top. */
export function settle(was, { hadFocus, isAfresh }) {
  const asked = sought && table.find(sought);
  sought = null;
  if (asked) return select(asked);
  const first = isAfresh && table.rows.flat().find((cell) => cell.field === "target" && !table.isPassedOver(cell));
  const now = first || (was && table.find(was));
  const hasMoved = now && (now.row !== active.row || now.column !== active.column);
  if (hasMoved || first) active = corner = now;
  mark();
  if (hadFocus && !table.element.contains(document.activeElement)) select(current());
  else if (hadFocus && hasMoved) reveal(now);
}

/** Marks the selection, as it must be again after the table was redrawn. */
export function mark() {
  [active, corner] = [inside(active), inside(corner)];
  if (!current()) active = corner = { ...active, row: 0 };
  for (const box of table.element.querySelectorAll('[aria-selected], td[tabindex="0"]')) {
    box.removeAttribute("aria-selected");
    box.tabIndex = -1;
  }
  for (const cell of block().flat()) cell.element.setAttribute("aria-selected", "true");
  current().element.tabIndex = 0;
  document.dispatchEvent(new Event("budget:selected"));
}

export function select(place, end = place) {
  if (!table.rows[inside(place).row]) return;
  [active, corner] = [place, end];
  mark();
  current().element.focus({ preventScroll: true });
  reveal(current());
}

export function extendTo(place) {
  if (!table.rows[inside(place).row]) return;
  corner = place;
  mark();
  reveal(table.rows[corner.row][corner.column]);
}

export function move(down, right, extend = false) {
  const from = extend ? corner : active;
  (extend ? extendTo : select)({ row: from.row + down, column: from.column + right });
}

/** Goes down or up to the next line. */
export function step(direction, column) {
  let row = active.row + direction;
  while (table.rows[row] && table.isPassedOver(table.rows[row][0])) row += direction;
  select({ row: table.rows[row] || !table.isList ? row : active.row, column });
}

/** Goes to the next cell that can be typed in, row after row. False where there is none. */
export function advance(direction) {
  const cells = table.rows.flat();
  const position = cells.indexOf(current());
  const next = direction > 0 ? cells.slice(position + 1).find(table.isEditable) : cells.slice(0, position).findLast(table.isEditable);
  // Past a gap lie rows that are not here, so the cell found is not the next.
  if (!next || between(table.rows, next.row, active.row).includes(undefined)) return false;
  select(next);
  return true;
}

function reveal(cell) {
  // The total sticks to the edge, so it is in view wherever the rows are.
  if (table.isList && cell.row === table.rows.length - 1) table.element.parentElement.scrollTop = table.element.offsetHeight;
  cell.element.scrollIntoView({ block: "nearest", inline: "nearest" });
}
