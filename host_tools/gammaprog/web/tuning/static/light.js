// The light card: a job's progress, luminance against the target, and the sensor's flicker.

import { $, svg } from "./dom.js";

const MARGIN = { left: 50, right: 12, top: 18, bottom: 20 };

function chart(box, title, white, [low, high], ticks) {
  const right = box.x + box.width - MARGIN.right, left = box.x + MARGIN.left, bottom = box.height - MARGIN.bottom;
  const x = (grey) => left + ((right - left) * grey) / white;
  const y = (value) => bottom - ((bottom - MARGIN.top) * (Math.min(high, Math.max(low, value)) - low)) / (high - low);
  const parts = [svg("text", { x: left, y: 11 }, title)];
  for (const [value, label] of ticks) {
    parts.push(svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }));
    parts.push(svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label));
  }
  for (const part of [0, 0.25, 0.5, 0.75, 1]) {
    const grey = Math.round(white * part);
    parts.push(svg("text", { x: x(grey), y: bottom + 14, "text-anchor": "middle" }, `${grey}`));
  }
  parts.push(svg("rect", { class: "frame", x: left, y: MARGIN.top, width: Math.max(0, right - left), height: Math.max(0, bottom - MARGIN.top) }));
  const line = (kind, points) => parts.push(svg("path", { class: kind, d: `M${points.map(([grey, value]) => `${x(grey)} ${y(value)}`).join("L")}` }));
  const dots = (kind, points) => parts.push(...points.map(([grey, value]) => svg("circle", { class: kind, cx: x(grey), cy: y(value), r: 3 })));
  const band = (half) => parts.push(svg("rect", { class: "band", x: left, width: Math.max(0, right - left), y: y(half), height: y(-half) - y(half) }));
  return { parts, line, dots, band };
}

function draw({ ramps, target, samples }) {
  const { width, height } = $("light-plot").getBoundingClientRect();
  const all = Object.entries(ramps), greys = all.flatMap(([, ramp]) => ramp.greys), points = [...greys, ...samples];
  if (!points.length) return $("light-plot").replaceChildren();
  const log = (level) => Math.log10(Math.max(level, 0.01)), logs = points.map((point) => log(point.luminance));
  const white = Math.max(all.length ? 0 : 255, ...points.map((point) => point.grey));
  const low = Math.floor(Math.min(...logs)), high = Math.max(low + 1, Math.ceil(Math.max(...logs)));
  const decades = Array.from({ length: high - low + 1 }, (_, n) => [low + n, `${Number((10 ** (low + n)).toPrecision(1))}`]);
  const light = chart({ x: 0, width: width / 2, height }, "Luminance, cd/m², and its target", white, [low, high], decades);
  const levels = (list) => list.map((point) => [point.grey, log(point.luminance)]);
  light.dots("after", levels(samples));
  if (!all.length) return $("light-plot").replaceChildren(...light.parts);

  // The scale is straight near the band and logarithmic far from it, so both the band and a large error show.
  const { tolerance } = all[0][1], most = Math.ceil(Math.max(2 * tolerance, ...greys.map((grey) => Math.abs(grey.error))));
  const scaled = (percent) => Math.asinh((2 * percent) / tolerance);
  const ticks = [-most, -tolerance, tolerance, most].map((percent) => [scaled(percent), `${percent < 0 ? "−" : "+"}${Math.abs(percent)}%`]);
  const title = `Error, and the ±${tolerance}% band${ramps.before ? "; orange is before" : ""}`;
  const error = chart({ x: width / 2, width: width / 2, height }, title, white, [scaled(-most), scaled(most)], [...ticks, [0, "0"]]);
  light.line("target", target.map(([grey, level]) => [grey, log(level)]));
  error.band(scaled(tolerance));
  for (const [label, ramp] of all) {
    const kind = label === "before" ? "before" : "after", errors = (list) => list.map((grey) => [grey.grey, scaled(grey.error)]);
    light.dots(kind, levels(ramp.greys));
    error.line(kind, errors(ramp.greys));
    error.dots(kind, errors(ramp.greys.filter((grey) => grey.tap)));
  }
  $("light-plot").replaceChildren(...light.parts, ...error.parts);
}

export function renderLight(light, attached) {
  const { job, flicker, outcome } = light;
  $("light").hidden = !job && !outcome;
  $("light-plot").parentElement.hidden = !light.samples.length && !Object.keys(light.ramps).length;
  $("light").classList.toggle("stale", light.stale);
  $("light-status").textContent = job ? `${job}…` : `${outcome}${light.stale ? " The curve has changed since these readings." : ""}`;
  $("light-status").className = light.failed ? "bad" : "";
  $("light-progress").hidden = $("stop").hidden = !job;
  if (light.progress === null) $("light-progress").removeAttribute("value");
  else $("light-progress").value = light.progress;
  $("trim").hidden = !light.can_trim;
  for (const id of ["measure", "calibrate", "trim"]) $(id).disabled = Boolean(job) || !attached;
  for (const id of job ? ["burn", "lock", "acquire"] : []) $(id).disabled = true;
  $("flicker").parentElement.hidden = !Object.keys(flicker).length;
  $("flicker").textContent = flicker.problem ? "no reading" : `${flicker.flicker?.toFixed(2)}%`;
  $("flicker").title = flicker.problem ?? `${flicker.level} mV`;
  draw(light);
}
