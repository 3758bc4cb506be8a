// The import wizard redraws its whole form after each change. This keeps the user's place in it.

let typing = null;
let reveal = null;
let overtaken = false;

// An answer that a later change has overtaken is not drawn: that change is sent next, from this very form.
for (const type of ["change", "submit"]) {
  document.addEventListener(type, ({ target }) => (overtaken = !!target.closest("#wizard.htmx-request")), true);
}

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (overtaken) detail.shouldSwap = overtaken = false;
  const field = document.activeElement;
  const unsent = field.matches("#wizard input") && field.dataset.unsent;
  typing = unsent ? { id: field.id, value: field.value } : null;
});

document.addEventListener("input", ({ target }) => (target.dataset.unsent = "yes"));
document.addEventListener("change", ({ target }) => delete target.dataset.unsent);

document.addEventListener("htmx:afterSettle", ({ target }) => {
  if (target.id !== "wizard") return;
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

document.addEventListener("click", ({ target }) => (reveal = target.dataset.reveal ?? null));
