// Starts the budget grid, and ties it to the rest of the page.

import "./controls.js";
import "./lines.js";
import "./toolbar.js";
import * as drafts from "./drafts.js";
import * as notices from "./notices.js";
import * as saving from "./saving.js";

const POLL_MILLISECONDS = 3000;

function poll() {
  if (!saving.isBusy() && (!document.hidden || drafts.waiting().length)) saving.sync();
}

document.addEventListener("budget:entered", ({ detail }) => saving.enter(detail));
document.addEventListener("budget:saved", ({ detail }) => saving.noteSaved(detail));
document.addEventListener("htmx:pushedIntoHistory", saving.sync);
document.addEventListener("visibilitychange", poll);
document.getElementById("dialog").addEventListener("close", saving.sync);
document.querySelector("#failure button").addEventListener("click", saving.sync);

// Solving or submitting must take in the figure typed a moment before.
document.addEventListener(
  "submit",
  async (event) => {
    if (!drafts.waiting().length || event.target.closest("#layout, #finding")) return;
    event.preventDefault();
    event.stopPropagation();
    await saving.sync();
    if (!drafts.all().length) event.target.requestSubmit(event.submitter);
  },
  { capture: true },
);

window.addEventListener("beforeunload", (event) => {
  if (drafts.all().length) event.preventDefault();
});

if (drafts.restore()) notices.say("restored");
saving.sync();
setInterval(poll, POLL_MILLISECONDS);
