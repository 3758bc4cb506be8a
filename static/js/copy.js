// The dialog that shows a one-time link.

document.addEventListener("click", async ({ target }) => {
  const button = target.closest("[data-copy]");
  if (!button) return;
  const input = document.getElementById(button.dataset.copy);
  input.select();
  try {
    await navigator.clipboard.writeText(input.value);
  } catch {
    // Only https and localhost have the clipboard API.
    if (!document.execCommand("copy")) return;
  }
  button.textContent = button.dataset.copied;
});

// The page behind it does not yet list what the link is for.
const dialog = document.getElementById("dialog");
dialog.addEventListener("close", () => dialog.querySelector("[data-after-close]")?.click());
