// For scripts that talk to the server.

let toastTimer;

export function csrfToken() {
  return document.cookie.match(/(?:^|; )csrftoken=([^;]*)/)?.[1] ?? "";
}

export function toast(message) {
  const element = document.getElementById("toast");
  element.hidePopover();
  element.textContent = message;
  element.showPopover();
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.hidePopover(), 10_000);
}
