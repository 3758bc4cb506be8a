// What the grid has to say: a failed request, figures that wait for a choice, and what a save did.

import * as drafts from "./drafts.js";
import * as editor from "./editor.js";
import * as selection from "./selection.js";
import * as table from "./table.js";

const MOST_LISTED = 50;
const [failure, troubles, outcome, saveState, removeOverlapping] = ["failure", "troubles", "outcome", "save-state", "remove-overlapping"].map(
  (id) => document.getElementById(id),
);
let listed = [];
let overlapping = [];
let hasSaved = false;

function setText(element, text) {
  // Writing the same words again would have them read out again.
  if (element.textContent !== text) element.textContent = text;
}

export function showFailure(error) {
  failure.hidden = !error;
  if (!error) return;
  const isSignIn = error.status === 401 || error.status === 403;
  setText(failure.querySelector("p"), drafts.waiting().length && !isSignIn ? `${error.message} ${failure.dataset.kept}` : error.message);
  failure.querySelector("a").hidden = !isSignIn;
}

export function showOutcome({ message, is_warning: isWarning = false, overlapping: removable = [] }) {
  outcome.hidden = !message;
  outcome.classList.toggle("warning", isWarning);
  outcome.querySelector("p").textContent = message;
  overlapping = removable;
  removeOverlapping.hidden = !overlapping.length;
}

export const say = (name) => showOutcome({ message: outcome.dataset[name], is_warning: true });

export function showDrafts() {
  hasSaved ||= drafts.all().length > 0;
  const isStuck = drafts.waiting().length ? !failure.hidden : drafts.troubled().length > 0;
  setText(saveState, hasSaved ? saveState.dataset[isStuck ? "unsaved" : drafts.all().length ? "saving" : "saved"] : "");
  const troubled = drafts.troubled();
  troubles.hidden = !troubled.length;
  troubles.querySelector(".actions").hidden = troubled.length < 2;
  troubles.querySelector("[data-choice=keep]").hidden = !troubled.some(canKeep);
  const first = troubled.slice(0, MOST_LISTED);
  if (first.length === listed.length && first.every((draft, index) => draft === listed[index])) return;
  listed = first;
  troubles.querySelector("ul").replaceChildren(...listed.map(describe));
}

const canKeep = ({ trouble }) => !trouble.problem;

function describe(draft) {
  const { trouble } = draft;
  const isClash = "theirs" in trouble;
  const item = document.getElementById(isClash ? "clash" : "problem").content.firstElementChild.cloneNode(true);
  const { nothing, unfinished } = troubles.dataset;
  const words = { ...trouble, label: draft.label, yours: draft.typed || nothing, theirs: trouble.text || nothing, problem: trouble.problem ?? unfinished };
  for (const slot of item.querySelectorAll("[data-slot]")) slot.textContent = words[slot.dataset.slot];
  const cell = table.find(draft);
  if (!isClash) item.querySelector("[data-choice=correct]").hidden = !cell || !table.isEditable(cell);
  item.querySelector("[data-choice=keep]").hidden = !canKeep(draft) && Boolean(cell) && table.isEditable(cell);
  return item;
}

function correct(draft) {
  const cell = table.find(draft);
  if (!cell) return;
  selection.select(cell);
  editor.begin(cell);
}

troubles.addEventListener("click", ({ target }) => {
  const { choice } = target.dataset;
  if (!choice) return;
  const item = target.closest("li");
  const chosen = item ? [listed[[...item.parentElement.children].indexOf(item)]] : drafts.troubled();
  if (choice === "correct") return correct(chosen[0]);
  if (choice === "keep") editor.enter(chosen.map((draft) => ({ ...draft, seen: draft.trouble.theirs ?? draft.seen })));
  else chosen.forEach(drafts.remove);
  table.paint();
  showDrafts();
  selection.current()?.element.focus({ preventScroll: true });
});

removeOverlapping.addEventListener("click", () => {
  const label = outcome.querySelector("p").textContent;
  editor.enter(overlapping.map(({ key, seen }) => ({ key, field: "target", label, typed: "", seen })));
});

document.getElementById("dismiss").addEventListener("click", () => showOutcome({ message: "" }));
