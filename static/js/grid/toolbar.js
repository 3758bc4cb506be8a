// The buttons above the grid, and the line that says what the active cell is.

import * as saving from "./saving.js";
import * as selection from "./selection.js";
import * as table from "./table.js";

const about = document.getElementById("about");
const tools = document.querySelectorAll("[data-tool]");
const { scenario } = document.getElementById("budget").dataset;

function noteOn(cell) {
  const { sumTarget, sumBound, allocated, rule, reference, change } = about.dataset;
  if (cell.fixed) return cell.fixed;
  if (cell.field === "reason") return cell.lock ?? cell.wanting ?? cell.text ?? about.dataset.reason;
  if (cell.field === "allocated") return cell.note ? `${cell.note}.` : allocated;
  if (table.isOfReference(cell)) return cell.field === "reference" ? reference : change;
  if (cell.rule) return `${cell.rule} ${cell.warning ?? cell.lock ?? (cell.typed ? "" : rule)}`;
  return cell.warning ?? cell.lock ?? (cell.sum ? (cell.field === "target" ? sumTarget : sumBound) : "");
}

function describe() {
  const cell = selection.current();
  const notes = [cell.arithmetic, cell.was, noteOn(cell), cell.comments && table.element.dataset.commented];
  const words = [table.labelOf(cell), notes.filter(Boolean).join(" · ")];
  words.forEach((text, index) => {
    if (about.children[index].textContent !== text) about.children[index].textContent = text;
  });
  const isAmount = ["min", "target", "max"].includes(cell.field) && !cell.void && !cell.partial;
  const offered = { ask: cell.ask, remove: cell.removable, why: cell.field === "allocated" && cell.text && !cell.partial };
  for (const button of tools) {
    const { tool } = button.dataset;
    if (tool in offered) button.hidden = !offered[tool];
    else if (tool !== "add") button.disabled = tool === "comment" ? table.isOfReference(cell) || cell.field === "reason" || Boolean(cell.partial) : !isAmount;
  }
}

/** A total is most likely spread over the columns it stands beside, or else over the rows. */
function likelyWays(cell) {
  const { rows, columns } = document.querySelector("#layout form").elements;
  const isRowTotal = table.sheet.shape.columns[cell.column].group === table.sheet.shape.groups.length - 1;
  return isRowTotal && cell.row < table.rows.length - 1 ? [columns.value, rows.value] : [rows.value, columns.value];
}

async function open({ tool, address }) {
  const cell = selection.current();
  if (!cell) return;
  const query = new URLSearchParams({ at: cell.key, field: cell.field, scenario });
  if (tool === "spread") likelyWays(cell).forEach((way) => query.append("over", way));
  if (tool === "why") address = address.replace("/0/", `/${table.sheet.plan}/`);
  // The dialog gives the focus back to where it was when it opened.
  cell.element.focus({ preventScroll: true });
  await saving.sync();
  htmx.ajax("GET", `${address}?${query}`, { target: "#dialog-body" });
}

document.addEventListener("budget:selected", describe);
for (const button of tools) button.addEventListener("click", () => open(button.dataset));
document.getElementById("undo")?.addEventListener("click", saving.undo);
document.getElementById("redo")?.addEventListener("click", saving.redo);
