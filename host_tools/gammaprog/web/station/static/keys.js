// Every key goes to the station, whatever has the focus: in order, numbered, and with its timing.

export const WINDOW = crypto.randomUUID();
const STALE_MS = 1500; // a key that arrived later than this could start a panel that nobody expects
const OURS = /^(.|Enter|Tab|Backspace|Escape|Arrow\w+|Page\w+|F2)$/u;
const MODIFIERS = /^(Shift|Control|Alt|AltGraph|Meta|\w+Lock)$/;
const waiting = [];
let first = 0, lastAt = -Infinity, sending = false;

export const post = (action, body) => fetch(`api/${action}`, {
  method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), signal: AbortSignal.timeout(STALE_MS),
}).then((reply) => reply.ok, () => false);

async function send() {
  sending = true;
  while (waiting.length) {
    const keys = waiting.map(({ name, gap }) => [name, gap]);
    const stale = performance.now() - waiting[0].at > STALE_MS;
    if (stale || await post("keys", { window: WINDOW, first, keys })) first += waiting.splice(0, keys.length).length;
    else await new Promise((resolve) => setTimeout(resolve, 100));
  }
  sending = false;
}

function add(name, at = performance.now()) {
  waiting.push({ name, at, gap: Math.min(9, (at - lastAt) / 1000) });
  lastAt = at;
  if (!sending) send();
}

add("focus");
for (const name of ["focus", "blur"]) addEventListener(name, () => add(name));

// A key that we do not know is sent too. Without it, what is left of a label could pass for a serial.
addEventListener("keydown", (event) => {
  const { key, code, ctrlKey, metaKey, altKey, shiftKey, repeat, timeStamp } = event;
  const inLabel = timeStamp - lastAt < 50, control = ctrlKey && !altKey; // AltGr is both
  const isShortcut = metaKey || (control && key !== "]"); // Ctrl-] is a GS1 label's separator
  if (MODIFIERS.test(key) || (isShortcut && !inLabel)) return;
  if (OURS.test(key) || inLabel) event.preventDefault();
  if (repeat && !/^(Arrow|Page|Backspace)/.test(key)) return;
  const isAltCode = altKey && !ctrlKey && code.startsWith("Numpad"); // a character, typed by its number
  if (isAltCode || metaKey || event.isComposing) add("Unidentified", timeStamp);
  else if (control) add(`c-${key}`, timeStamp);
  else add(shiftKey && key.startsWith("Arrow") ? `s-${key}` : key, timeStamp);
}, true);
addEventListener("compositionstart", () => add("Process"), true);
