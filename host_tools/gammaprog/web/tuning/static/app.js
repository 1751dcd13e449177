// Shows the state that gammaprog sends, and sends back what the user does.

import * as api from "./api.js";
import { offerBurn, offerChoices, offerLock } from "./confirm.js";
import { $, html } from "./dom.js";
import { renderLight } from "./light.js";
import { draw, onDrag } from "./plot.js";

const POLL_MS = 400;
const LABELS = { vs: "V_S", vrefh: "V_REFH", vrefl: "V_REFL", eeprom: "EEPROM", layout: "Layout", blank: "Blank word", store_khz: "Store clock" };
let state = null, chosen = null, lastError = "", other = "stored", keyGesture = null;

function report({ error }) {
  lastError = error && state?.attached ? error : "";
  if (state?.chip) renderMessages();
}
const act = (action, body) => api.act(action, body).then(report);
const edit = (change) => api.edit({ mirror: $("mirror").checked, ...change }).then(report);

function choose(channel) {
  chosen = channel;
  render();
}

function setUnlessTyping(input, value) {
  if (!input.dataset.typing) input.value = value ?? "";
}

function field(attributes, commit) {
  const input = html("input", { autocomplete: "off", inputmode: "decimal", ...attributes });
  input.addEventListener("input", () => { input.dataset.typing = "yes"; });
  input.addEventListener("blur", () => delete input.dataset.typing);
  input.addEventListener("change", () => {
    delete input.dataset.typing;
    commit(input.value);
  });
  return input;
}

function buildRows() {
  $("rows").replaceChildren(...state.channels.map(({ name }) => {
    const cell = (label, unit) =>
      html("td", {}, field({ "aria-label": `${name} ${label}` }, (text) => edit({ channel: name, text, unit })));
    const row = html("tr", { "data-channel": name }, html("th", {}, name), cell("code", "code"), cell("volts", "v"), html("td"), html("td"), html("td"));
    for (const event of ["click", "focusin"]) row.addEventListener(event, () => choose(name));
    return row;
  }));
}

function buildSetup() {
  const values = (names) => Object.fromEntries(Object.keys(names).map((name) => [name, $("setup").elements[name].value]));
  const commit = () => {
    const body = { rails: values(state.rails), centre: $("setup").elements.centre.value, options: values(state.options) };
    // Rails come as a set: hold what has been typed until the set is whole.
    const empty = Object.values(body.rails).filter((text) => !text).length;
    $("setup").dataset.partial = empty && empty < Object.keys(body.rails).length ? "yes" : "";
    if (!$("setup").dataset.partial) act("configure", body);
  };
  const volts = (name, label) => html("label", {}, ...label, " ", field({ name }, commit), " V");
  const rails = Object.keys(state.rails).map((name) => volts(name, ["V", html("sub", {}, LABELS[name].slice(2))]));
  const options = Object.entries(state.options).map(([name, { choices }]) => {
    if (!choices) return html("label", {}, `${LABELS[name]} `, field({ name, placeholder: "bus" }, commit), " kHz");
    const select = html("select", { name }, ...choices.map((value) => html("option", { value }, value || "not given")));
    select.addEventListener("change", commit);
    return html("label", {}, `${LABELS[name]} `, select);
  });
  $("setup").replaceChildren(html("b", {}, "Panel"), ...rails, volts("centre", ["Centre"]), ...options);
  $("banks").replaceChildren(...state.banks.map((bank) => {
    const button = html("button", {}, `Bank ${bank}`);
    button.addEventListener("click", () => act("switch_bank", { bank }));
    return button;
  }));
}

function renderLink(problem) {
  $("link").textContent = problem ? "lost" : "connected";
  $("link").className = problem ? "bad" : "good";
  $("problem").hidden = !problem;
  $("problem").textContent = problem;
  document.body.classList.toggle("detached", Boolean(problem));
  for (const button of document.querySelectorAll("#burn, #lock, #acquire, .segments button")) button.disabled = Boolean(problem);
}

function renderMessages() {
  const notes = state.warnings.map((text) => html("li", {}, `⚠ ${text}`));
  notes.push(...state.reading.map((text) => html("li", { class: "fine" }, text)));
  if (!state.volts) notes.push(html("li", { class: "fine" }, "Give the panel's rails to work in volts."));
  if (lastError) notes.unshift(html("li", { class: "bad" }, lastError));
  $("messages").replaceChildren(...(notes.length ? notes : [html("li", { class: "fine" }, "No warnings.")]));
}

function renderRows() {
  state.channels.forEach((channel, n) => {
    const row = $("rows").rows[n], [code, volts] = row.querySelectorAll("input");
    row.classList.toggle("chosen", channel.name === chosen);
    setUnlessTyping(code, channel.edit.code);
    setUnlessTyping(volts, state.volts ? channel.edit.level.toFixed(3) : "");
    volts.disabled = !state.volts;
    ["live", "stored", "file"].forEach((kind, at) => {
      const cell = row.cells[3 + at], point = channel[kind];
      cell.textContent = point?.code ?? "–";
      cell.className = point && point.code !== channel.edit.code ? "differs" : "";
    });
  });
}

function renderSetup() {
  const { elements, dataset } = $("setup");
  if (dataset.partial) return;
  for (const [name, volts] of Object.entries(state.rails)) setUnlessTyping(elements[name], volts);
  for (const [name, { value, choices }] of Object.entries(state.options)) {
    if (choices) elements[name].value = value ?? choices[0];
    else setUnlessTyping(elements[name], value);
  }
  setUnlessTyping(elements.centre, state.centre);
  elements.centre.placeholder = state.volts ? state.middle.toFixed(2) : "";
}

function render() {
  $("simulated").hidden = !state.simulated;
  $("link").title = state.dongle;
  for (const [rail, volts] of Object.entries(state.measured)) $(rail).textContent = volts === null ? "–" : `${volts.toFixed(2)} V`;
  if (state.chip && $("chip").textContent !== state.chip) {
    $("chip").textContent = state.chip;
    chosen = state.channels[0].name;
    buildRows();
    buildSetup();
  }
  renderLink(state.attached ? "" : `${state.problem} Your curve is kept; this page reconnects by itself.`.trim());
  if (!state.chip) return;
  $("left").textContent = state.left ?? (state.locked === null ? "not counted" : state.locked ? "none" : "one-time");
  $("locked").textContent = state.locked === null ? "no lock" : state.locked ? "LOCKED" : "unlocked";
  $("lock").hidden = state.locked !== false;
  $("undo").disabled = !state.can_undo;
  $("redo").disabled = !state.can_redo;
  $("file-name").textContent = state.file ?? "";
  $("file-name").parentElement.hidden = !state.file;
  [...$("banks").children].forEach((button, n) => button.setAttribute("aria-pressed", state.banks[n] === state.bank));
  for (const button of $("showing").children) {
    button.setAttribute("aria-pressed", button.dataset.showing === state.showing);
    button.disabled ||= button.dataset.showing === "file" && !state.file;
  }
  if (state.showing !== "edit") other = state.showing;
  renderRows();
  renderSetup();
  renderMessages();
  if (state.light) renderLight(state.light, state.attached);
  draw(state, chosen);
}

function onKey({ key, shiftKey, ctrlKey, metaKey, repeat }, typing) {
  const command = ctrlKey || metaKey, names = state.channels.map((channel) => channel.name);
  if (key === "ArrowUp" || key === "ArrowDown") {
    if (!repeat) keyGesture = crypto.randomUUID();
    edit({ channel: chosen, step: (key === "ArrowUp" ? 1 : -1) * (shiftKey ? 10 : 1), gesture: keyGesture });
  } else if (command && "zZy".includes(key)) {
    act(key === "y" || shiftKey ? "redo" : "undo");
  } else if (!typing && (key === "ArrowLeft" || key === "ArrowRight")) {
    choose(names.at((names.indexOf(chosen) + (key === "ArrowRight" ? 1 : -1)) % names.length));
  } else if (!typing && key === " ") {
    act("compare", { showing: state.showing === "edit" ? other : "edit" });
  } else {
    return false;
  }
  return true;
}

async function open(files, choices) {
  const reply = await api.upload(files, choices);
  const doubt = reply.error && reply.result?.offers.length;
  report(doubt ? {} : reply);
  if (doubt) offerChoices(reply.result, (chosen) => open(files, chosen));
}

async function save(kind) {
  const reply = await fetch(`api/save/${kind}`);
  if (!reply.ok) return report(await reply.json());
  const href = URL.createObjectURL(await reply.blob());
  html("a", { href, download: `${state.chip}.${kind}` }).click();
  URL.revokeObjectURL(href);
}

document.addEventListener("keydown", (event) => {
  const { target } = event;
  if (!state?.chip || $("dialog").open || target.closest("#setup, select") || target.dataset.typing) return;
  const ownsKey = target.matches("td input") || (event.key === " " && target.matches("button, input"));
  if (onKey(event, ownsKey)) event.preventDefault();
});
// After a click, Space should be A/B again rather than a second press of that button.
document.querySelector("nav").addEventListener("click", (event) => event.detail && event.target.closest("button, input")?.blur());
const patternKeys = new BroadcastChannel(location.pathname);
patternKeys.addEventListener("message", ({ data }) => state?.chip && !$("dialog").open && onKey(data, false));

for (const action of ["undo", "redo", "acquire", "measure", "calibrate", "trim", "stop"]) $(action).addEventListener("click", () => act(action));
for (const button of $("showing").children) button.addEventListener("click", () => act("compare", { showing: button.dataset.showing }));
$("setup").addEventListener("submit", (event) => event.preventDefault());
$("open").addEventListener("click", () => $("files").click());
$("files").addEventListener("change", ({ target }) => {
  open([...target.files]);
  target.value = "";
});
$("save").addEventListener("change", ({ target }) => {
  save(target.value);
  target.value = "";
  target.blur();
});
$("patterns").addEventListener("click", () => window.open("patterns.html", "patterns", "width=900,height=600"));
$("burn").addEventListener("click", () => offerBurn(state));
$("lock").addEventListener("click", offerLock);
onDrag(choose, (channel, level, gesture) => edit({ channel, level, gesture }));
new ResizeObserver(() => state?.chip && render()).observe($("plot-box"));

api.onState((next) => {
  if (!next) return renderLink("gammaprog tune has stopped.");
  state = next;
  render();
});

for (;;) {
  const reply = await api.poll();
  if (reply.state && !reply.state.attached) await api.act("attach");
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
