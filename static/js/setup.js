// The set-up pages: walking a tree by keyboard, and keeping one's place when a saved dialog reloads the page.

const OPENER = `opener:${location.pathname}`;

document.addEventListener("click", ({ target }) => {
  const fold = target.closest("button.fold");
  if (!fold) return;
  const parts = fold.closest("li").querySelector("ul");
  parts.hidden = !parts.hidden;
  fold.setAttribute("aria-expanded", !parts.hidden);
});

document.addEventListener("keydown", (event) => {
  const { target, key, altKey } = event;
  if (!target.matches(".node .name") || !key.startsWith("Arrow")) return;
  if (altKey && (key === "ArrowLeft" || key === "ArrowRight")) return;
  event.preventDefault();
  if (altKey) target.parentElement.querySelector(`[data-key=${key}]`)?.click();
  else walk(target, key);
});

function walk(name, key) {
  const fold = name.parentElement.querySelector("button.fold");
  const isOpen = fold?.getAttribute("aria-expanded") === "true";
  if (fold && key === (isOpen ? "ArrowLeft" : "ArrowRight")) {
    fold.click();
  } else if (key === "ArrowLeft") {
    name.closest("ul").closest("li")?.querySelector(".name").focus();
  } else {
    const names = [...document.querySelectorAll(".node .name")].filter((each) => each.offsetParent);
    names[names.indexOf(name) + (key === "ArrowUp" ? -1 : 1)]?.focus();
  }
}

// Typing into a dialog that has just opened replaces its figure.
document.addEventListener("focusin", ({ target }) => target.matches("dialog input[autofocus]") && target.select());

document.addEventListener("htmx:beforeRequest", ({ detail: { elt, target } }) => {
  if (target.id !== "dialog-body" || elt.closest("dialog")) return;
  sessionStorage.setItem(OPENER, elt.id || (elt.closest("tr")?.querySelector("[id]")?.id ?? ""));
});

// Typed figures are not lost to a filter or to another page without a word.
const unsaved = () => document.querySelector("form[data-unsaved][data-changed]");
document.addEventListener("input", ({ target }) => target.closest("[data-unsaved]")?.toggleAttribute("data-changed", true));
document.addEventListener("submit", ({ target }) => target.removeAttribute("data-changed"));
document.addEventListener("htmx:confirm", (event) => {
  if (event.target.matches(".finder") && unsaved() && !confirm(unsaved().dataset.unsaved)) event.preventDefault();
});
addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());

if (performance.getEntriesByType("navigation")[0]?.type === "reload") {
  document.getElementById(sessionStorage.getItem(OPENER))?.focus({ preventScroll: true });
}
sessionStorage.removeItem(OPENER);
