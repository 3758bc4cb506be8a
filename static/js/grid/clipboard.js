// Copies, pastes and clears blocks, as the tab-separated text that spreadsheets exchange.

import * as drafts from "./drafts.js";
import * as editor from "./editor.js";
import * as notices from "./notices.js";
import * as reach from "./reach.js";
import * as saving from "./saving.js";
import * as selection from "./selection.js";
import * as table from "./table.js";

const isOurs = () => table.cellOf(document.activeElement) !== undefined;

function fill(pairs) {
  const differing = pairs.filter(([cell, text]) => text.trim() !== table.textOf(cell) || drafts.find(cell)?.trouble);
  const allowed = differing.filter(([cell]) => table.isEditable(cell));
  editor.enter(allowed.map(([cell, text]) => editor.entryFor(cell, text)));
  if (allowed.length < differing.length) notices.say("locked");
}

/** The selected rows; null, with a word, where some are not here. */
function chosen() {
  if (!reach.has(...selection.extent())) {
    notices.say("long");
    return null;
  }
  const lines = selection.block().filter(([cell]) => !table.isPassedOver(cell));
  return lines.length ? lines : selection.block();
}

export function clear() {
  fill((chosen() ?? []).flat().map((cell) => [cell, ""]));
}

function copy(event) {
  if (!isOurs() || editor.isOpen()) return;
  event.preventDefault();
  const block = chosen();
  if (!block) return;
  // Spreadsheets do not read the typographic minus or a no-break space as part of a number.
  const plain = (cell) => (cell.field === "reason" ? table.textOf(cell).replace(/\s/g, " ") : table.textOf(cell).replace("−", "-").replaceAll("\u00a0", ""));
  event.clipboardData.setData("text/plain", block.map((cells) => cells.map(plain).join("\t")).join("\n"));
  if (event.type === "cut") clear();
}

/** The rows that `count` pasted ones go into, fetched if need be. Fewer where the grid or a block ends. */
async function rowsFrom(start, count) {
  const found = () => table.rows.slice(start.row, start.row + reach.MOST_IN_A_BLOCK).filter(([cell]) => !table.isPassedOver(cell)).slice(0, count);
  const isWhole = (rows) => rows.length === count && reach.has(start.row, rows.at(-1)[0].row);
  if (!table.isList) return table.rows.slice(start.row, start.row + count);
  if (!isWhole(found())) {
    const end = start.row + reach.MOST_IN_A_BLOCK - 1;
    await saving.fetchRows(start.row, end);
    if (table.rows[start.row]?.[start.column].key !== start.key || !reach.has(start.row, end)) return [];
  }
  return found();
}

async function paste(event) {
  const text = event.clipboardData.getData("text/plain");
  const lines = text.replace(/(\r\n|\r|\n)$/, "").split(/\r\n|\r|\n/).map((line) => line.split("\t"));
  const isSingle = lines.length === 1 && lines[0].length === 1;
  if (!isOurs() || !text || (isSingle && editor.isOpen())) return;
  event.preventDefault();
  editor.close(false);
  if (isSingle) return fill((chosen() ?? []).flat().map((cell) => [cell, lines[0][0]]));
  const start = selection.block()[0][0];
  const rows = await rowsFrom(start, lines.length);
  const pairs = lines.flatMap((texts, down) => texts.map((each, right) => [rows[down]?.[start.column + right], each]));
  if (pairs.some(([cell, each]) => !cell && each.trim())) return notices.say("overflow");
  const placed = pairs.filter(([cell]) => cell);
  if (!placed.length) return;
  fill(placed);
  selection.select(placed[0][0], placed.at(-1)[0]);
  if (placed.at(-1)[0].row - start.row >= rows.length) notices.say("passed");
}

document.addEventListener("copy", copy);
document.addEventListener("cut", copy);
document.addEventListener("paste", paste);
