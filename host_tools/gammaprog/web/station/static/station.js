// Shows the station's state, and sends it every key. What a key or a result means is decided there.

import { $, html, svg } from "./dom.js";
import { post, WINDOW } from "./keys.js";
import { play } from "./sounds.js";

const POLL_MS = 150, LOST_MS = 1300;
const chinese = navigator.languages.find((name) => /^(en|zh)\b/i.test(name))?.toLowerCase().startsWith("zh");
const catalogue = await (await fetch("words.json")).json();
const word = (key) => catalogue[key][chinese ? 1 : 0];
let state = null, heardAt = performance.now(), drawn = [];

function button(label, action, kind = "") {
  const node = html("button", { class: kind, tabindex: -1 }, label);
  node.addEventListener("click", (event) => {
    event.stopPropagation();
    action();
  });
  return node;
}

function openSheet(title, rows) {
  $("sheet-title").textContent = title;
  $("sheet-rows").replaceChildren(...Object.entries(rows ?? {}).flatMap(([key, value]) => [html("dt", {}, key), html("dd", {}, `${value}`)]));
  $("really-end").hidden = Boolean(rows);
  $("sheet").hidden = false;
}

function buildTile(tile, several) {
  const { name, serial, trim } = tile, steer = (key) => post("steer", { fixture: name, number: trim.number, key });
  const makeBelieve = tile.simulated && tile.state === "pass";
  const top = html("header", {}, html("b", {}, name), html("span", { class: "serial" }, html("bdi", {}, serial)));
  if (tile.simulated) top.append(html("mark", {}, word("simulated")));
  const advice = word(`do ${tile.advice}${tile.advice === "waiting" && several && !tile.chosen ? " several" : ""}`);
  const foot = html("footer", {}, html("span", {}, advice));
  if (tile.detail) foot.append(button(word("detail"), () => openSheet(`${name} ${serial}`, tile.in_words)));
  if (tile.state === "seat") foot.append(button(word("start"), () => post("start", { fixture: name, serial })));
  const middle = trim
    ? html("div", { class: "trim" },
      button("−10", () => steer("pagedown")), button("−1", () => steer("down")), html("output"),
      button("+1", () => steer("up")), button("+10", () => steer("pageup")),
      button(word("give up"), () => steer("escape"), "give-up"), button(word("accept"), () => steer("f2"), "accept"))
    : html("div", { class: "verdict" }, svg("svg", {}, svg("use", { href: `#${tile.state}` })), html("strong", {}, word(makeBelieve ? "simulated pass" : tile.state)));
  const node = html("section", { "data-state": tile.state, "data-fixture": name }, top, middle, html("progress"), foot);
  node.classList.toggle("simulated", tile.simulated);
  if (trim) node.addEventListener("click", () => steer(""));
  return node;
}

function renderTiles(tiles) {
  const columns = Math.ceil(Math.sqrt(tiles.length));
  $("tiles").style.setProperty("--columns", columns);
  $("tiles").style.setProperty("--rows", Math.ceil(tiles.length / columns));
  tiles.forEach(({ part, keyboard, trim, ...rest }, n) => {
    // A tile is built again only when it must be, so that no click falls between two of them.
    const key = JSON.stringify([rest, trim?.number]);
    if (drawn[n] !== key) {
      const node = buildTile({ ...rest, trim }, tiles.length > 1);
      if (drawn[n]) $("tiles").children[n].replaceWith(node);
      else $("tiles").append(node);
      drawn[n] = key;
    }
    const node = $("tiles").children[n], bar = node.querySelector("progress");
    node.classList.toggle("chosen", rest.chosen);
    node.classList.toggle("keyboard", keyboard && tiles.length > 1);
    bar.classList.toggle("idle", part === null && !trim);
    bar.value = trim ? (trim.code - trim.low) / (trim.high - trim.low) : part ?? 0;
    if (trim) node.querySelector("output").textContent = trim.code;
  });
}

function renderFigures({ figures, charts }) {
  const shown = (value, form) => (value === null ? "–" : form(value));
  $("count").replaceChildren(`${figures.passed}`, html("span", {}, ` / ${figures.panels}`));
  $("first-pass").textContent = shown(figures.first_pass_yield, (share) => `${(Math.floor(1000 * share) / 10).toFixed(1)}%`);
  $("cycle").textContent = shown(figures.cycle_seconds, (seconds) => `${seconds.toFixed(1)} s`);
  for (const [name, { count, drift, baseline }] of Object.entries(charts)) {
    const figure = $(name), source = `api/chart/${name}?count=${count}`;
    figure.hidden = false;
    figure.classList.toggle("drift", drift);
    figure.querySelector("em").textContent = drift ? word("drift") : count < baseline ? `${word("learning")} ${count}/${baseline}` : "";
    if (figure.querySelector("img").getAttribute("src") !== source) figure.querySelector("img").src = source;
  }
}

function renderLatest(panels) {
  $("latest").replaceChildren(...panels.map(({ serial, fixture, state: result }) =>
    html("li", { "data-result": result, title: `${fixture ?? ""} ${serial}` },
      html("span", { class: "serial" }, html("bdi", {}, serial)), word(`was ${result}`))));
}

function render(before) {
  for (const id of ["station", "recipe", "recipe_hash", "operator", "rework", "typed"]) $(id).textContent = state[id] ?? "";
  $("rework").parentElement.hidden = !state.rework;
  const { notices } = state, newest = (list) => list.at(-1)?.number ?? 0;
  if (JSON.stringify(notices) !== JSON.stringify(before?.notices)) {
    $("notice").replaceChildren(...notices.map(({ serial, why, advice }) =>
      html("p", { title: why }, `${word("not started")} ${serial}`, html("small", {}, word(`do ${advice}`)))));
  }
  $("tiles").classList.toggle("in-doubt", state.in_doubt);
  for (const id of ["unfinished", "not_for_this_run", "changed_files"]) {
    $(id).hidden = !state[id].length;
    $(id).textContent = `${word(id)} ${state[id].join(", ")}`;
  }
  $("any-label").hidden = !state.takes_any_label;
  if (JSON.stringify(state.latest) !== JSON.stringify(before?.latest)) renderLatest(state.latest);
  renderTiles(state.tiles);
  renderFigures(state);
  if (!before) return; // what happened before a reload has been heard
  const fresh = state.tiles.filter((tile, n) => tile.result && tile.result !== before.tiles[n].result);
  if (state.tiles.some((tile, n) => tile.serial !== before.tiles[n].serial)) $("sheet").hidden = true;
  if (!state.sounds) return;
  for (const tile of fresh.filter((each) => each.detail)) play(tile.simulated && tile.state === "pass" ? "simulated" : tile.state);
  if (newest(notices) > newest(before.notices)) play("again");
}

function watch() {
  $("clock").textContent = new Date().toTimeString().slice(0, 8);
  $("unfocused").hidden = document.hasFocus();
  const silent = performance.now() - heardAt > LOST_MS;
  const why = state?.stopped ? "stopped" : state?.ended ? "ended" : "lost";
  if (silent && $("lost").hidden) {
    $("tiles").replaceChildren();
    drawn = [];
    if (why !== "ended") play("fail");
  }
  $("lost").hidden = !silent;
  $("lost").className = why;
  [word(why), word(`do ${why}`), state?.stopped ?? ""].forEach((text, n) => { $("lost").children[n].textContent = text; });
}

document.documentElement.lang = chinese ? "zh-Hans" : "en";
for (const node of document.querySelectorAll("[data-word]")) node.textContent = word(node.dataset.word);
$("end").addEventListener("click", () => openSheet(word("end?")));
$("really-end").addEventListener("click", () => post("end", {}));
$("sheet").addEventListener("click", ({ target }) => { $("sheet").hidden ||= target.matches("button"); });
$("notice").addEventListener("click", () => post("dismiss", {}));
document.addEventListener("visibilitychange", watch);
setInterval(watch, 100);

for (;;) {
  const askedAt = performance.now(), before = state;
  const next = await fetch(`api/state/${WINDOW}`, { signal: AbortSignal.timeout(LOST_MS) })
    .then((reply) => (reply.ok ? reply.json() : null)).catch(() => null);
  if (next) {
    state = next;
    try {
      render(before);
      heardAt = askedAt; // so a page that cannot draw the state counts as lost too
    } catch (error) {
      reportError(error);
    }
  }
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
