// What has been typed but not yet saved. It is kept in the browser's storage, so it outlasts a reload.
//
// A draft is { key, field, label, typed, seen, step, trouble }: `seen` is the value it was typed over, drafts of
// one `step` are saved and undone together, and one with a `trouble` waits for the user.

const PREFIX = `apportion:draft:${document.getElementById("budget").dataset.store}:`;
const TYPING = "typing";
const drafts = new Map();
let lastStep = 0;

export const idOf = ({ key, field }) => `${key}:${field}`;
export const all = () => [...drafts.values()];
export const find = (figure) => drafts.get(idOf(figure));
export const waiting = () => all().filter((draft) => !draft.trouble);
export const troubled = () => all().filter((draft) => draft.trouble);

// One item for each figure, so that two tabs do not overwrite each other's.
function store(id, draft) {
  try {
    if (draft) localStorage.setItem(PREFIX + id, JSON.stringify(draft));
    else localStorage.removeItem(PREFIX + id);
  } catch {
    // Storage is full or forbidden. The page still holds the draft, and warns before it is left.
  }
}

function stored() {
  try {
    const names = Object.keys(localStorage).filter((name) => name.startsWith(PREFIX));
    return names.map((name) => JSON.parse(localStorage.getItem(name)));
  } catch {
    return [];
  }
}

export function put(draft) {
  drafts.set(idOf(draft), draft);
  store(idOf(draft), draft);
}

export function remove(figure) {
  drafts.delete(idOf(figure));
  store(idOf(figure), null);
}

export function add(entries) {
  lastStep = Math.max(Date.now(), lastStep + 1);
  for (const entry of entries) put({ ...entry, step: lastStep, trouble: null });
}

export function nextStep() {
  const first = Math.min(...waiting().map((draft) => draft.step));
  return waiting().filter((draft) => draft.step === first);
}

/** Keeps the text of the open editor; null once it has closed. */
export function keepTyping(entry) {
  store(TYPING, entry && { ...entry, step: 0, trouble: { unfinished: true } });
}

/** Takes up what an earlier page left. Half a number is never saved unasked; the rest is tried again. */
export function restore() {
  const left = stored().sort((one, other) => other.step - one.step);
  keepTyping(null);
  for (const draft of left) put({ ...draft, trouble: draft.trouble?.unfinished ? draft.trouble : null });
  return left.length;
}
