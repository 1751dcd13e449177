// The curve as an SVG with points to drag. It draws the levels that it is given and computes none.

import { $, svg } from "./dom.js";

const MARGIN = { left: 44, right: 8, top: 12, bottom: 26 };
let levelAt = () => 0;

export function draw(state, chosen) {
  const { width, height } = $("plot").getBoundingClientRect();
  const { channels, top } = state;
  const right = width - MARGIN.right, bottom = height - MARGIN.bottom;
  const column = (right - MARGIN.left) / channels.length;
  const x = (n) => MARGIN.left + column * (n + 0.5);
  const y = (level) => bottom - (level / top) * (bottom - MARGIN.top);
  levelAt = (pixel) => ((bottom - pixel) / (bottom - MARGIN.top)) * top;
  const band = (n, high, low, kind) =>
    svg("rect", { class: kind, x: x(n) - column / 2, width: column, y: y(high), height: Math.max(0, y(low) - y(high)) });
  const rule = (level, kind) => svg("line", { class: kind, x1: MARGIN.left, x2: right, y1: y(level), y2: y(level) });

  const at = channels.findIndex((channel) => channel.name === chosen);
  const parts = [band(at, top, 0, "chosen")];
  for (let level = 0; level <= top; level += state.volts ? 1 : 128) {
    const label = state.volts ? `${level} V` : `${level}`;
    parts.push(rule(level, "grid"), svg("text", { x: MARGIN.left - 7, y: y(level) + 4, "text-anchor": "end" }, label));
  }
  channels.forEach((channel, n) => {
    if (channel.reach) parts.push(band(n, channel.reach[0], 0, "headroom"), band(n, top, channel.reach[1], "headroom"));
    const label = column < 52 && !channel.vcom ? channel.name.slice(3) : channel.name.toUpperCase();
    parts.push(svg("text", { x: x(n), y: bottom + 17, "text-anchor": "middle" }, label));
  });
  parts.push(rule(state.middle, "middle"));
  parts.push(svg("rect", { class: "frame", x: MARGIN.left, y: MARGIN.top, width: right - MARGIN.left, height: Math.max(0, bottom - MARGIN.top) }));

  for (const kind of ["stored", "file", "edit"]) {
    let path = "", joined = false;
    channels.forEach((channel, n) => {
      const point = channel[kind];
      if (point && channel.vcom) path += `M${x(n) - column * 0.4} ${y(point.level)}h${column * 0.8}`;
      else if (point) path += `${joined ? "L" : "M"}${x(n)} ${y(point.level)}`;
      joined ||= Boolean(point);
    });
    parts.push(svg("path", { class: kind, d: path }));
  }
  channels.forEach((channel, n) => {
    const centre = { cx: x(n), cy: y(channel.edit.level) };
    if (channel.live) parts.push(svg("circle", { class: "live", cx: x(n), cy: y(channel.live.level), r: 8 }));
    parts.push(svg("circle", { class: "point", ...centre, r: 4.5 }));
    parts.push(svg("circle", { class: "handle", ...centre, r: 16, "data-channel": channel.name }));
  });

  const { code, level } = channels[at].edit;
  const leftward = at >= channels.length - 3;
  parts.push(svg(
    "text",
    { class: "value", x: x(at) + (leftward ? -14 : 14), y: Math.max(MARGIN.top + 14, y(level) - 12), "text-anchor": leftward ? "end" : "start" },
    state.volts ? `${level.toFixed(3)} V · ${code}` : `${code}`,
  ));
  $("plot").replaceChildren(...parts);
}

export function onDrag(choose, move) {
  const plot = $("plot");
  let drag = null;
  plot.addEventListener("pointerdown", (event) => {
    const channel = event.target.dataset.channel;
    if (!channel) return;
    // Measured from the grip, so that picking a point up does not move it.
    drag = { channel, gesture: crypto.randomUUID(), offset: event.target.cy.baseVal.value - event.clientY, from: event.clientY };
    plot.setPointerCapture(event.pointerId);
    document.activeElement.blur();
    choose(channel);
  });
  plot.addEventListener("pointermove", (event) => {
    if (!drag || event.clientY === drag.from) return;
    drag.from = null;
    move(drag.channel, levelAt(event.clientY + drag.offset), drag.gesture);
  });
  plot.addEventListener("lostpointercapture", () => { drag = null; });
}
