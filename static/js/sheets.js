// The import wizard redraws its whole form after each change. This keeps the user's place in it.

let typing = null;
let reveal = null;
let overtaken = false;
let folds = [];

const allFolds = () => [...document.querySelectorAll("#wizard [data-fold]")];

document.addEventListener("htmx:configRequest", ({ detail }) => {
  if (detail.elt.id !== "wizard") return;
  detail.parameters.unfolded = allFolds().flatMap((fold) => (fold.open ? [fold.id] : [])).join(" ");
});

// Of a large tree, a branch is sent only once it is opened.
document.addEventListener(
  "toggle",
  ({ target }) => {
    if (target.matches("[data-unsent-branch][open]")) target.dispatchEvent(new Event("change", { bubbles: true }));
  },
  true,
);

// A role is one column's alone. The form says so at once, in case it is sent again before it is redrawn.
document.addEventListener(
  "change",
  ({ target }) => {
    if (!target.matches("[data-role]") || target.value === "reference") return;
    for (const other of document.querySelectorAll("[data-role]")) {
      if (other !== target && other.value === target.value) other.value = "";
    }
  },
  true,
);

// An answer that a later change has overtaken is not drawn: that change is sent next, from this very form.
for (const type of ["change", "submit"]) {
  document.addEventListener(type, ({ target }) => (overtaken = !!target.closest("#wizard.htmx-request")), true);
}

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (overtaken) detail.shouldSwap = overtaken = false;
  folds = allFolds().filter((fold) => fold.open);
  const field = document.activeElement;
  const unsent = field.matches("#wizard input") && field.dataset.unsent;
  typing = unsent ? { id: field.id, value: field.value } : null;
});

document.addEventListener("input", ({ target }) => (target.dataset.unsent = "yes"));
document.addEventListener("change", ({ target }) => delete target.dataset.unsent);

document.addEventListener("htmx:afterSettle", ({ target }) => {
  if (target.id !== "wizard") return;
  // Some may have been opened while the answer was on its way.
  for (const { id } of folds) document.getElementById(id)?.setAttribute("open", "");
  if (reveal === "answer") document.querySelector("#wizard h1")?.focus();
  const field = typing && document.getElementById(typing.id);
  if (field) {
    field.value = typing.value;
    field.dataset.unsent = "yes";
    // A value set by a script raises no change of its own.
    const send = () => field.dataset.unsent && field.dispatchEvent(new Event("change", { bubbles: true }));
    field.addEventListener("blur", send, { once: true });
  }
  document.getElementById(reveal)?.scrollIntoView({ block: "nearest" });
  typing = reveal = null;
});

document.addEventListener("click", ({ target }) => {
  reveal = target.closest("[data-reveal]")?.dataset.reveal ?? null;
  document.getElementById(target.dataset.unfold)?.setAttribute("open", "");
});
