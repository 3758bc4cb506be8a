// Copies, pastes and clears blocks, as the tab-separated text that spreadsheets exchange.

import * as drafts from "./drafts.js";
import * as editor from "./editor.js";
import * as notices from "./notices.js";
import * as selection from "./selection.js";
import * as table from "./table.js";

const isOurs = () => table.cellOf(document.activeElement) !== undefined;

function fill(pairs) {
  const differing = pairs.filter(([cell, text]) => text.trim() !== table.textOf(cell) || drafts.find(cell)?.trouble);
  const allowed = differing.filter(([cell]) => table.isEditable(cell));
  editor.enter(allowed.map(([cell, text]) => editor.entryFor(cell, text)));
  if (allowed.length < differing.length) notices.say("locked");
}

export function clear() {
  fill(selection.block().flat().map((cell) => [cell, ""]));
}

function copy(event) {
  if (!isOurs() || editor.isOpen()) return;
  // Spreadsheets do not read the typographic minus or a no-break space as part of a number.
  const plain = (cell) => table.textOf(cell).replace("−", "-").replaceAll("\u00a0", "");
  event.clipboardData.setData("text/plain", selection.block().map((cells) => cells.map(plain).join("\t")).join("\n"));
  event.preventDefault();
  if (event.type === "cut") clear();
}

function paste(event) {
  const text = event.clipboardData.getData("text/plain");
  const lines = text.replace(/(\r\n|\r|\n)$/, "").split(/\r\n|\r|\n/).map((line) => line.split("\t"));
  const isSingle = lines.length === 1 && lines[0].length === 1;
  if (!isOurs() || !text || (isSingle && editor.isOpen())) return;
  event.preventDefault();
  editor.close(false);
  if (isSingle) return fill(selection.block().flat().map((cell) => [cell, lines[0][0]]));
  const start = selection.block()[0][0];
  const pairs = lines.flatMap((texts, down) => texts.map((each, right) => [table.rows[start.row + down]?.[start.column + right], each]));
  if (pairs.some(([cell, each]) => !cell && each.trim())) return notices.say("overflow");
  const placed = pairs.filter(([cell]) => cell);
  fill(placed);
  selection.select(start, placed.at(-1)[0]);
}

document.addEventListener("copy", copy);
document.addEventListener("cut", copy);
document.addEventListener("paste", paste);
