// The list of lines: searching, sorting, and fetching rows as they come into view.

import * as reach from "./reach.js";
import * as saving from "./saving.js";
import * as selection from "./selection.js";
import * as table from "./table.js";

const PAUSE_MILLISECONDS = 250;
const form = document.getElementById("finding");
let timer;

function choose(choices) {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries({ ...choices, view: "lines" })) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  if (`?${query}` !== location.search) {
    history.replaceState(history.state, "", `?${query}`);
    table.element.parentElement.scrollTop = 0;
  }
  return saving.sync();
}

function find() {
  clearTimeout(timer);
  return choose(Object.fromEntries(new FormData(form)));
}

const sorting = () => new URLSearchParams(location.search).get("sort") ?? "";

/** Figures go largest first and words from A; a second click turns them round, and a third brings the groups back. */
function sortBy(field) {
  const turns = ["line", "reason"].includes(field) ? [field, `-${field}`] : [`-${field}`, field];
  choose({ sort: turns[turns.indexOf(sorting()) + 1] });
}

function markSorting() {
  for (const { value, parentElement } of table.element.tHead.querySelectorAll("button")) {
    const way = { [value]: "ascending", [`-${value}`]: "descending" }[sorting()];
    if (way) parentElement.setAttribute("aria-sort", way);
    else parentElement.removeAttribute("aria-sort");
  }
}

function fetchWhatLacks() {
  if (table.sheet && !saving.isBusy() && reach.isShort()) saving.sync();
}

/** The grid ends with the window, so that the page itself need not scroll. */
function fit() {
  const scroller = table.element.parentElement;
  scroller.style.setProperty("--top", `${Math.ceil(scroller.getBoundingClientRect().top + scrollY)}px`);
}

if (table.isList) {
  if (form.dataset.sought) selection.seek({ key: form.dataset.sought, field: "target" });
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(find, PAUSE_MILLISECONDS);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await find();
    if (selection.current()) selection.select(selection.current());
  });
  table.element.addEventListener("click", ({ target }) => target.matches("thead button") && sortBy(target.value));
  table.element.parentElement.addEventListener("scroll", fetchWhatLacks);
  document.addEventListener("budget:selected", fetchWhatLacks);
  document.addEventListener("budget:shown", () => {
    markSorting();
    setTimeout(fetchWhatLacks);
  });
  document.addEventListener("budget:added", ({ detail }) => {
    selection.seek({ key: detail.key, field: "target" });
    form.elements.q.value = form.elements.only.value = "";
    find();
  });
  new ResizeObserver(fit).observe(document.getElementById("main"));
}
