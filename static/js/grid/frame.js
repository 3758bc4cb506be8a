// The table's headings, rows and empty cells. A row that stays keeps its elements, and so the focus and an open editor.

let drawnHead = null;
let drawnRows = new Map();

const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

/** Returns the element of each row. `places` are their positions in the whole, and a gap stands for those left out. */
export function draw(table, { shape, cells }, places) {
  const head = JSON.stringify([shape.title, shape.groups, shape.columns]);
  if (head !== drawnHead) drawHead(table, shape);
  drawnHead = head;
  const before = drawnRows;
  drawnRows = new Map();
  const wanted = [];
  const lines = shape.rows.map((heading, index) => {
    const id = JSON.stringify([heading, cells[index].map((cell) => cell.key)]);
    const line = before.get(id) ?? drawRow(shape, heading);
    drawnRows.set(id, line);
    line.className = index === shape.rows.length - 1 ? "total" : heading.is_parent ? "subtotal" : "";
    line.setAttribute("aria-rowindex", places[index] + table.tHead.rows.length + 1);
    const missing = places[index] - (places[index - 1] ?? -1) - 1;
    wanted.push(...(missing ? [gap(missing, shape.columns.length + 1)] : []), line);
    return line;
  });
  table.setAttribute("aria-rowcount", places.at(-1) + table.tHead.rows.length + 1);
  arrange(table.tBodies[0], wanted);
  return lines;
}

/** A list's columns are fixed, so that they do not jump as it scrolls. Each grows to hold its longest figure. */
function widen(table, rows) {
  const { fontSize, fontFamily } = getComputedStyle(table);
  const ruler = Object.assign(make("canvas").getContext("2d"), { font: `650 ${fontSize} ${fontFamily}` });
  let sum = 0;
  [...table.tHead.rows[0].cells].slice(1, -1).forEach((box, column) => {
    const longest = rows.reduce((text, cells) => ((cells[column].text?.length ?? 0) > text.length ? cells[column].text : text), "00,000.00");
    const needed = Math.ceil(ruler.measureText(longest.replace(/\d/g, "0")).width) + (box.matches(".allocated, .target") ? 30 : 18);
    const width = Math.max(box.matches(".percent") ? 80 : needed, parseFloat(box.style.getPropertyValue("--width")) || 0);
    box.style.setProperty("--width", `${width}px`);
    if (box.matches(".target")) table.style.setProperty("--request", `${width}px`);
    sum += width;
  });
  table.style.setProperty("--figures", `${sum}px`);
}

export function measure(table, { shape, cells }) {
  if (shape.sort) widen(table, cells);
  // Seven columns of billions fit a laptop only in smaller type.
  else if (!shape.groups.length && table.offsetWidth > table.parentElement.clientWidth) table.classList.add("tight");
  table.parentElement.style.setProperty("--heading-width", `${table.rows[0].cells[0].offsetWidth}px`);
}

/** Moving an element would take the focus from it, so the rest move around the one that has it. */
function arrange(body, wanted) {
  const staying = wanted.findIndex((line) => line.contains(document.activeElement));
  if (staying < 0) return body.replaceChildren(...wanted);
  const kept = new Set(wanted);
  const old = [...body.children].filter((line) => !kept.has(line));
  wanted[staying].before(...wanted.slice(0, staying));
  wanted[staying].after(...wanted.slice(staying + 1));
  for (const line of old) line.remove();
}

function gap(count, width) {
  const line = make("tr", { className: "gap" });
  line.setAttribute("aria-hidden", "true");
  line.style.setProperty("--rows", count);
  line.append(make("td", { colSpan: width }));
  return line;
}

function drawHeading(line, scope, heading, properties) {
  const { name, address, is_parent, whole_name, code, detail, badge, sort } = heading;
  const box = make("th", { scope, ...properties });
  if (whole_name) box.title = whole_name;
  const className = is_parent || scope === "colgroup" ? "parent" : "";
  if (badge) box.append(make("span", { className: "badge info", textContent: badge }), " ");
  if (code) box.append(make("span", { className: "code", textContent: code }), " ");
  if (sort) box.append(make("button", { className: "link", value: sort, textContent: name }));
  else box.append(address ? make("a", { href: address, textContent: name, className }) : name);
  if (detail) box.append(" ", make("span", { className: "detail", textContent: detail }));
  line.append(box);
  return box;
}

const endsGroup = ({ groups, columns }, index) => groups.length > 0 && columns[index + 1]?.group > columns[index].group;

function drawHead(table, shape) {
  const { title, groups, columns } = shape;
  table.replaceChildren();
  table.classList.remove("tight");
  drawnRows = new Map();
  table.classList.toggle("plain", !groups.length && !shape.sort);
  table.classList.toggle("with-reference", !shape.sort && columns.some((column) => column.field === "reference"));
  const head = table.createTHead();
  const top = head.insertRow();
  drawHeading(top, "col", { name: title, sort: shape.sort }, { rowSpan: groups.length ? 2 : 1 });
  groups.forEach((group, index) => {
    const colSpan = columns.filter((column) => column.group === index).length;
    drawHeading(top, "colgroup", group, { colSpan, className: "group-end" });
  });
  const names = groups.length ? head.insertRow() : top;
  columns.forEach((column, index) => drawHeading(names, "col", column, { className: column.field }).classList.toggle("group-end", endsGroup(shape, index)));
  table.createTBody();
}

function drawRow(shape, heading) {
  const line = make("tr");
  drawHeading(line, "row", heading).style.setProperty("--depth", heading.depth);
  shape.columns.forEach(({ field }, index) => {
    const box = Object.assign(line.insertCell(), { tabIndex: -1, className: field === "reason" ? field : `num ${field}` });
    box.classList.toggle("group-end", endsGroup(shape, index));
    box.append(document.createTextNode(""));
  });
  return line;
}
