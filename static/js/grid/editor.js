// The input that opens in a cell. Raises `budget:entered` with what was typed.

import * as drafts from "./drafts.js";
import * as table from "./table.js";

const longest = (cell) => (cell.field === "reason" ? 2000 : 200);
let open = null;

export const isOpen = () => open !== null;
/** Opened by typing, so that arrows move on, as they do in a spreadsheet. */
export const isQuick = () => open?.isQuick;

/** What typing this in a cell would save, with the value that the user sees there now. */
export function entryFor(cell, typed) {
  const draft = drafts.find(cell);
  const seen = draft?.trouble?.theirs ?? draft?.seen ?? cell.value ?? "";
  return { key: cell.key, field: cell.field, label: table.labelOf(cell), typed: typed.trim().slice(0, longest(cell) + 1), seen };
}

export function enter(entries) {
  if (entries.length) document.dispatchEvent(new CustomEvent("budget:entered", { detail: entries }));
}

/** The entry being typed, whose `seen` must follow the user's own saves. */
export const typing = () => open?.entry;

export function begin(cell, isQuick = false) {
  if (open || !table.isEditable(cell)) return;
  const value = isQuick ? "" : table.sourceOf(cell);
  const isWords = cell.field === "reason";
  // A phone's number pad has no keys for the arithmetic that a request may be.
  const inputMode = isWords || cell.field === "target" ? "text" : "decimal";
  const input = Object.assign(document.createElement("input"), { className: isWords ? "" : "num", value, inputMode, maxLength: longest(cell) });
  const entry = entryFor(cell, value);
  input.ariaLabel = entry.label;
  open = { input, entry, isQuick: isQuick && !isWords, isChanged: Boolean(drafts.find(cell)?.trouble) };
  input.addEventListener("input", () => {
    open.isChanged = true;
    entry.typed = input.value.trim();
    drafts.keepTyping(entry);
  });
  // Going to another window, perhaps to look a number up, is not entering this one.
  input.addEventListener("blur", () => document.hasFocus() && close(true, false));
  cell.element.append(input);
  input.focus();
  input.select();
}

export function close(keep, refocus = true) {
  if (!open) return;
  const { input, entry, isChanged } = open;
  open = null;
  if (refocus) input.parentElement.focus({ preventScroll: true });
  input.remove();
  if (keep && isChanged) enter([entry]);
  drafts.keepTyping(null);
}
