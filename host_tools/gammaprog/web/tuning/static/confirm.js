// The dialog that shows a burn or a lock and takes its confirmation, or asks what a file means.

import { act } from "./api.js";
import { $, html } from "./dom.js";

let confirm = null;

function show({ title, text, tone = "", warnings = [], notes = [], head = [], rows = [], word = "", go = "", then = null }) {
  $("dialog-title").textContent = title;
  $("dialog-title").className = tone;
  $("dialog-text").textContent = text;
  $("dialog-warnings").replaceChildren(...warnings.map((warning) => html("li", {}, `⚠ ${warning}`)),
    ...notes.map((note) => html("li", { class: "fine" }, note)));
  const half = rows.length > 12 ? Math.ceil(rows.length / 2) : rows.length;
  const tables = [rows.slice(0, half), rows.slice(half)].filter((part) => part.length).map((part) =>
    html("table", {},
      html("thead", {}, html("tr", {}, ...head.map((name) => html("th", {}, name)))),
      html("tbody", {}, ...part.map(([name, ...cells]) =>
        html("tr", { class: cells.at(-1) }, html("th", {}, name), ...cells.map((cell) => html("td", {}, `${cell}`)))))));
  $("dialog-rows").replaceChildren(...tables);
  $("dialog-word").textContent = word;
  $("dialog-typed").value = "";
  $("dialog-go").textContent = go;
  $("dialog-go").disabled = true;
  $("dialog-ask").hidden = $("dialog-go").hidden = !word;
  $("dialog-close").textContent = word ? "Cancel" : "Close";
  confirm = then;
  if (!$("dialog").open) $("dialog").showModal();
  (word ? $("dialog-typed") : $("dialog-close")).focus();
}

export function offerChoices({ question, offers }, choose) {
  show({ title: "What does this file mean?", text: question });
  $("dialog-close").textContent = "Cancel";
  $("dialog-rows").append(html("div", { class: "choices" }, ...offers.map(({ choices, reads }) => {
    const label = Object.entries(choices).map(([key, value]) => `${key} ${value}`).join(", ");
    const button = html("button", { type: "button" }, html("b", {}, label), ` reads ${reads}`);
    button.addEventListener("click", () => {
      $("dialog").close();
      choose(choices);
    });
    return button;
  })));
}

export async function offerBurn(state) {
  const place = `${state.simulated ? "the simulated " : ""}${state.chip.toUpperCase()}${state.bank === null ? "" : `, bank ${state.bank}`}`;
  const { result: check, error } = await act("check");
  if (error) return show({ title: "This curve cannot be burned", text: error, tone: "bad" });
  const from = (text) => (check.rows.some((row) => row.origin) ? [text] : []);
  const facts = [`${check.write} to write, ${check.keep} to keep.`, `Supply ${check.supply}.`];
  if (check.left !== null) facts.push(`${check.left} writes left before this one.`);
  show({
    title: check.write ? `Burn ${place}?` : "The panel holds this curve already",
    text: [...facts, check.write ? "A burn cannot be undone." : ""].join(" "),
    warnings: [...new Set([...check.warnings, ...state.warnings])],
    notes: state.reading,
    head: ["Channel", "Stored", "New", ...from("From"), "Action"],
    rows: check.rows.map((row) => [row.channel, row.stored, row.code, ...from(row.origin), row.stored === row.code ? "keep" : "write"]),
    word: check.write ? "burn" : "",
    go: `Burn ${check.write} ${check.write === 1 ? "word" : "words"}`,
    then: async (typed) => {
      const { result, error } = await act("burn", { ticket: check.ticket, typed });
      const failure = error || result.failure;
      show({
        title: failure ? "The burn failed" : `Burned and verified: ${place}`,
        tone: failure ? "bad" : "good",
        text: failure || "Every word was read back from nonvolatile memory.",
        head: ["Channel", "Wanted", "Stored", "Result"],
        rows: (result?.rows ?? []).map((row) => [row.channel, row.code, row.stored, row.result]),
      });
    },
  });
}

export async function offerLock() {
  const { result: check, error } = await act("check_lock");
  if (error) return show({ title: "The chip cannot be locked", text: error, tone: "bad" });
  show({
    title: "Lock the chip?",
    text: "These stored codes can then never be changed.",
    warnings: check.unburned ? ["Your edited curve differs, and has not been burned."] : [],
    head: ["Channel", "Stored"],
    rows: check.rows.map((row) => [row.channel, row.stored]),
    word: "lock",
    go: "Lock for good",
    then: async (typed) => {
      const { error } = await act("lock", { ticket: check.ticket, typed });
      show({ title: error ? "The lock failed" : "Locked and verified", text: error ?? "", tone: error ? "bad" : "good" });
    },
  });
}

$("dialog-typed").addEventListener("input", ({ target }) => {
  $("dialog-go").disabled = !confirm || target.value.trim().toLowerCase() !== $("dialog-word").textContent;
});
$("dialog-close").addEventListener("click", () => $("dialog").close());
// An offer holds on to its panel, which can move an output by one code.
$("dialog").addEventListener("close", () => confirm && act("withdraw"));
$("dialog-form").addEventListener("submit", (event) => {
  event.preventDefault();
  if ($("dialog-go").disabled) return;
  const action = confirm;
  confirm = null;
  $("dialog-go").disabled = true;
  action($("dialog-typed").value);
});
