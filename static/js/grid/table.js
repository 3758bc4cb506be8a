// Draws the sheet, with the drafts laid over it. A cell is { key, field, row, column, element } and the server's figures.
//
// Of a long list only some rows are here, so `rows` has holes.

import * as drafts from "./drafts.js";
import * as frame from "./frame.js";

export const element = document.getElementById("grid");
export const isList = element.classList.contains("lines");
export let rows = [];
export let sheet = null;
let byId = new Map();
let byBox = new Map();

export const find = (figure) => byId.get(drafts.idOf(figure));
export const isOfReference = (cell) => ["reference", "change", "percent"].includes(cell.field);
export const isEditable = (cell) => cell.field !== "allocated" && !isOfReference(cell) && !cell.lock && !cell.fixed;
export const cellOf = (target) => byBox.get(target.closest?.("#grid td"));
/** In a list, Enter, copying and pasting pass over the subtotals. */
export const isPassedOver = (cell) => isList && !cell.heading.is_line;

export function labelOf({ heading, column }) {
  const { place, groups, columns } = sheet.shape;
  const names = [heading.label ?? heading.name, groups[columns[column].group]?.name, ...place];
  return `${names.filter(Boolean).join(" · ")}: ${columns[column].name}`;
}

/** What a copy holds. A sum of bounds, or a rule's, was not typed, so it counts as empty. */
export function textOf(cell) {
  const saved = cell.rule ? cell.typed : cell.sum && !cell.value ? "" : cell.text;
  return drafts.find(cell)?.typed ?? saved ?? "";
}

/** What an editor starts with. */
export const sourceOf = (cell) => drafts.find(cell)?.typed ?? cell.arithmetic ?? textOf(cell);

const outline = ({ shape, cells }) => JSON.stringify([shape, cells.map((row) => row.map((cell) => cell.key))]);

export const hasShapeOf = (next) => sheet !== null && outline(next) === outline(sheet);

export function show(next) {
  const { shape, cells } = next;
  const places = next.places ?? cells.map((_, index) => index);
  const lines = frame.draw(element, next, places);
  const before = byId;
  sheet = next;
  rows = [];
  places.forEach((row, index) => {
    const boxes = lines[index].querySelectorAll("td");
    rows[row] = cells[index].map((cell, column) => {
      return { ...cell, field: shape.columns[column].field, heading: shape.rows[index], row, column, element: boxes[column] };
    });
  });
  const all = places.flatMap((row) => rows[row]);
  byId = new Map(all.map((cell) => [drafts.idOf(cell), cell]));
  byBox = new Map(all.map((cell) => [cell.element, cell]));
  for (const [id, cell] of byId) {
    if (before.get(id)?.element === cell.element && before.get(id).value !== cell.value) flash(cell.element);
  }
  paint();
  frame.measure(element, next);
}

export function paint() {
  for (const cell of byId.values()) {
    const draft = drafts.find(cell);
    const box = cell.element;
    const text = draft?.typed.slice(0, cell.field === "reason" ? undefined : 24) ?? cell.text ?? "";
    // The first child is the text. An open editor follows it, and is left alone.
    if (box.firstChild.data !== text) box.firstChild.data = text;
    const looks = {
      sum: cell.sum,
      ruled: cell.rule && !draft,
      locked: cell.lock && !cell.void,
      void: cell.void,
      commented: cell.comments,
      worked: cell.arithmetic && !draft,
      edited: cell.was,
      wanting: cell.wanting && !draft,
      waiting: draft && !draft.trouble,
      troubled: draft?.trouble || cell.warning,
    };
    for (const [look, applies] of Object.entries(looks)) box.classList.toggle(look, Boolean(applies));
    setAttribute(box, "aria-readonly", isEditable(cell) ? null : "true");
    setAttribute(box, "data-mark", cell.mark);
    setAttribute(box, "data-typed", cell.typed);
    setAttribute(box, "data-wanting", cell.wanting && element.dataset.wanting);
    const whole = cell.field === "reason" ? cell.text : cell.arithmetic;
    setAttribute(box, "title", [whole, cell.rule, cell.lock ?? cell.warning ?? cell.note].filter(Boolean).join(" "));
  }
}

function setAttribute(box, name, value) {
  if (!value) box.removeAttribute(name);
  else if (box.getAttribute(name) !== value) box.setAttribute(name, value);
}

function flash(box) {
  box.classList.add("changed");
  box.addEventListener("animationend", () => box.classList.remove("changed"), { once: true });
}
