// What every page does: the dialog, menus, charts, and saying so when a request fails.

import { drawCharts } from "./charts.js";
import "./copy.js";
import { csrfToken, toast } from "./requests.js";

const dialog = document.getElementById("dialog");

document.addEventListener("htmx:configRequest", ({ detail }) => {
  // Signing in again in another tab renews the token, which only the cookie learns.
  detail.headers["X-CSRFToken"] = csrfToken();
  delete detail.parameters.csrfmiddlewaretoken;
});

document.addEventListener("htmx:afterSwap", ({ detail }) => {
  if (detail.target.id === "dialog-body" && !dialog.open) dialog.showModal();
  if (dialog.contains(detail.target)) dialog.querySelector("[aria-invalid=true], [autofocus]")?.focus();
});

drawCharts();
document.addEventListener("htmx:afterSettle", drawCharts);

// A response closes the dialog with the header `HX-Trigger: close-dialog`.
document.addEventListener("close-dialog", () => dialog.close());

document.addEventListener("htmx:afterRequest", ({ detail: { xhr } }) => {
  if (xhr.status < 400 || xhr.status === 422) return;
  const isOurs = xhr.getResponseHeader("Content-Type")?.startsWith("text/plain");
  toast(isOurs ? xhr.responseText : document.body.dataset.offline);
});

document.addEventListener("htmx:sendError", () => toast(document.body.dataset.offline));

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-close]")) dialog.close();
  if (target.closest("[data-back]")) history.back();
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(target) || target.closest("a, button")) menu.open = false;
  }
});

document.addEventListener("keydown", ({ key }) => {
  const menu = document.querySelector(".menu[open]");
  if (key !== "Escape" || !menu) return;
  menu.open = false;
  menu.querySelector("summary").focus();
});

// On a narrow screen these rows scroll sideways.
for (const link of document.querySelectorAll(":is(.sidebar, .tabs) [aria-current]")) {
  const row = link.parentElement;
  row.scrollLeft = link.getBoundingClientRect().left - (row.clientWidth - link.clientWidth) / 2;
}

// Reading or saving a file takes a moment, and must not be asked for twice.
document.addEventListener("submit", ({ target, submitter }) => {
  if (!target.dataset.busy || !submitter) return;
  const label = submitter.textContent;
  setTimeout(() => Object.assign(submitter, { textContent: target.dataset.busy, disabled: true }));
  const restore = () => Object.assign(submitter, { textContent: label, disabled: false });
  addEventListener("pageshow", restore, { once: true });
});
