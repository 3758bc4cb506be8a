// Which rows of a long list the page needs: those around the view, around the active cell, and in the selected block.

import * as selection from "./selection.js";
import * as table from "./table.js";

const MARGIN = 80;
export const MOST_IN_A_BLOCK = 2000;
const scroller = table.element.parentElement;

function spans(margin) {
  const height = table.element.querySelector("tbody tr:not(.gap)")?.offsetHeight || 28;
  const first = Math.floor(scroller.scrollTop / height);
  const [top, bottom] = selection.extent();
  const block = [top, bottom - top < MOST_IN_A_BLOCK ? bottom : top];
  const view = [first, first + Math.ceil(innerHeight / height)];
  return [view, block].map(([from, to]) => [Math.max(0, from - margin), to + margin]);
}

export function has(from, to) {
  for (let row = from; row <= Math.min(to, table.rows.length - 1); row += 1) if (!table.rows[row]) return false;
  return true;
}

export const isShort = () => table.isList && !spans(MARGIN / 2).every((span) => has(...span));

/** As the server reads it. The active line comes too, wherever an edit has moved it. */
export function query() {
  if (!table.isList) return {};
  return { spans: spans(MARGIN).map((span) => span.join("-")).join(","), keep: selection.kept() ?? "" };
}
