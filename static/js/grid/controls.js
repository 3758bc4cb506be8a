// The keyboard and the pointer in the grid.

import * as clipboard from "./clipboard.js";
import * as editor from "./editor.js";
import * as saving from "./saving.js";
import * as selection from "./selection.js";
import * as table from "./table.js";

const FAR = 1e6;
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const JUMPS = { Home: [0, -FAR], End: [0, FAR], PageUp: [-15, 0], PageDown: [15, 0] };
let isLeaving = false;
let pressed = null;
// Enter goes back to the column where a run of Tabs began.
let tabbedFrom = null;

/** Each returns whether it used the key. */
function whileEditing(event) {
  const { key } = event;
  if (key === "Escape") {
    editor.close(false);
    return true;
  }
  const moves = key === "Enter" || key === "Tab" || key === "ArrowUp" || key === "ArrowDown" || (key in ARROWS && editor.isQuick());
  if (!moves) return false;
  editor.close(true);
  return whileMoving(event);
}

function whileMoving(event) {
  const { key, shiftKey } = event;
  // AltGr, which types characters, is reported as Ctrl and Alt.
  const isCommand = (event.ctrlKey && !event.altKey) || event.metaKey;
  const wasLeaving = isLeaving;
  if (key !== "Shift") isLeaving = key === "Escape";
  const rowStart = tabbedFrom ?? selection.current().column;
  if (key === "Tab") tabbedFrom = rowStart;
  else if (key in ARROWS || key in JUMPS || key === "Enter") tabbedFrom = null;
  if (key === "Tab") return wasLeaving ? leave(shiftKey) : selection.advance(shiftKey ? -1 : 1) || leave(shiftKey);
  if (key in ARROWS) selection.move(...ARROWS[key].map((step) => (isCommand ? step * FAR : step)), shiftKey);
  else if (key in JUMPS) selection.move(...JUMPS[key], shiftKey);
  else if (key === "Enter") selection.step(shiftKey ? -1 : 1, rowStart);
  else if (key === "F2") editor.begin(selection.current());
  else if (key === "Delete" || key === "Backspace") clipboard.clear();
  else if (isCommand) return command(key.toLowerCase(), shiftKey);
  else {
    // The character itself goes on into the input that opens.
    if (key.length === 1 && key !== " ") editor.begin(selection.current(), true);
    return key === " ";
  }
  return true;
}

function command(letter, shiftKey) {
  if (letter === "z") (shiftKey ? saving.redo : saving.undo)();
  else if (letter === "y") saving.redo();
  else if (letter === "a") selection.select({ row: 0, column: 0 }, { row: FAR, column: FAR });
  else return false;
  return true;
}

/** Lets Tab go on from the grid's last cell, and so past the links in its headings. */
function leave(backwards) {
  if (!backwards) table.rows.at(-1).at(-1).element.focus({ preventScroll: true });
  return false;
}

table.element.addEventListener("keydown", (event) => {
  if (!table.cellOf(event.target) || event.isComposing) return;
  if ((editor.isOpen() ? whileEditing : whileMoving)(event)) event.preventDefault();
});

table.element.addEventListener("mousedown", (event) => {
  const cell = table.cellOf(event.target);
  if (!cell || event.target.matches("input") || event.button !== 0) return;
  event.preventDefault();
  pressed = { wasActive: document.activeElement === cell.element };
  [tabbedFrom, isLeaving] = [null, false];
  editor.close(true);
  if (event.shiftKey) selection.extendTo(cell);
  else selection.select(cell);
});

table.element.addEventListener("mouseover", (event) => {
  const cell = table.cellOf(event.target);
  if (pressed && cell && event.buttons === 1 && !editor.isOpen()) selection.extendTo(cell);
});

// A second click, or tap, on the active cell edits it.
document.addEventListener("click", (event) => {
  const cell = table.cellOf(event.target);
  if (pressed?.wasActive && cell === selection.current()) editor.begin(cell);
  pressed = null;
});
