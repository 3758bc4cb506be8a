// Draws the sheet, with the drafts laid over it. A cell is { key, field, row, column, element } and the server's figures.

import * as drafts from "./drafts.js";

export const element = document.getElementById("grid");
export let rows = [];
export let sheet = null;
let byId = new Map();

export const find = (figure) => byId.get(drafts.idOf(figure));
export const isOfReference = (cell) => ["reference", "change", "percent"].includes(cell.field);
export const isEditable = (cell) => cell.field !== "allocated" && !isOfReference(cell) && !cell.lock;

export function cellOf(target) {
  const box = target.closest?.("#grid td");
  return box ? rows[box.parentElement.sectionRowIndex][box.cellIndex - 1] : undefined;
}

export function labelOf({ row, column }) {
  const { place, rows: headings, groups, columns } = sheet.shape;
  const names = [headings[row].name, groups[columns[column].group]?.name, ...place];
  return `${names.filter(Boolean).join(" · ")}: ${columns[column].name}`;
}

/** What an editor starts with, and a copy holds. A sum of bounds, or a rule's, was not typed, so it counts as empty. */
export function textOf(cell) {
  const saved = cell.rule ? cell.typed : cell.sum && !cell.value ? "" : cell.text;
  return drafts.find(cell)?.typed ?? saved ?? "";
}

const outline = ({ shape, cells }) => JSON.stringify([shape, cells.map((row) => row.map((cell) => cell.key))]);

export const hasShapeOf = (next) => sheet !== null && outline(next) === outline(sheet);

export function show(next) {
  const before = hasShapeOf(next) ? rows : null;
  if (!before) build(next.shape);
  sheet = next;
  rows = next.cells.map((cells, row) => {
    const boxes = [...element.tBodies[0].rows[row].cells];
    return cells.map((cell, column) => {
      return { ...cell, field: next.shape.columns[column].field, row, column, element: boxes[column + 1] };
    });
  });
  byId = new Map(rows.flat().map((cell) => [drafts.idOf(cell), cell]));
  for (const cell of byId.values()) {
    const old = before?.[cell.row][cell.column];
    if (old && old.value !== cell.value) flash(cell.element);
  }
  paint();
  if (!before) element.parentElement.style.setProperty("--heading-width", `${element.rows[0].cells[0].offsetWidth}px`);
}

export function paint() {
  for (const cell of byId.values()) {
    const draft = drafts.find(cell);
    const box = cell.element;
    const text = draft?.typed.slice(0, 24) ?? cell.text ?? "";
    // The first child is the text. An open editor follows it, and is left alone.
    if (box.firstChild.data !== text) box.firstChild.data = text;
    const looks = {
      sum: cell.sum,
      ruled: cell.rule && !draft,
      locked: cell.lock && !cell.void,
      void: cell.void,
      commented: cell.comments,
      waiting: draft && !draft.trouble,
      troubled: draft?.trouble || cell.warning,
    };
    for (const [look, applies] of Object.entries(looks)) box.classList.toggle(look, Boolean(applies));
    setAttribute(box, "aria-readonly", isEditable(cell) ? null : "true");
    setAttribute(box, "data-mark", cell.mark);
    setAttribute(box, "data-typed", cell.typed);
    setAttribute(box, "title", [cell.rule, cell.lock ?? cell.warning ?? cell.note].filter(Boolean).join(" "));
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

function heading(line, scope, { name, address, is_parent, whole_name }, properties) {
  const box = Object.assign(document.createElement("th"), { scope, ...properties });
  setAttribute(box, "title", whole_name);
  const className = is_parent || scope === "colgroup" ? "parent" : "";
  box.append(address ? Object.assign(document.createElement("a"), { href: address, textContent: name, className }) : name);
  line.append(box);
  return box;
}

function build({ title, rows: headings, groups, columns }) {
  element.replaceChildren();
  element.classList.toggle("plain", !groups.length);
  element.classList.toggle("with-reference", columns.some(isOfReference));
  const endsGroup = (index) => groups.length > 0 && columns[index + 1]?.group > columns[index].group;
  const head = element.createTHead();
  const top = head.insertRow();
  heading(top, "col", { name: title }, { rowSpan: groups.length ? 2 : 1 });
  groups.forEach((group, index) => {
    const colSpan = columns.filter((column) => column.group === index).length;
    heading(top, "colgroup", group, { colSpan, className: "group-end" });
  });
  const names = groups.length ? head.insertRow() : top;
  columns.forEach((column, index) => heading(names, "col", column, { className: endsGroup(index) ? "group-end" : "" }));
  const body = element.createTBody();
  headings.forEach((row, position) => {
    const line = body.insertRow();
    line.className = position === headings.length - 1 ? "total" : row.is_parent ? "subtotal" : "";
    heading(line, "row", row).style.setProperty("--depth", row.depth);
    columns.forEach((column, index) => {
      const box = Object.assign(line.insertCell(), { tabIndex: -1, className: `num ${column.field}` });
      box.classList.toggle("group-end", endsGroup(index));
      box.append(document.createTextNode(""));
    });
  });
}
