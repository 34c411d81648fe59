// A unit's day in one chart: the request in its band above, each interval's energy below.
"use strict";

const INTERVAL_S = 900;
const FOLLOW_MS = 30000;
const NARROWEST_S = 120;
// The share of the chart's height, from the bottom, that the energies have.
const ENERGY_SHARE = 0.27;
// Around the drawing, for the axes' labels, in pixels.
const MARGIN = { left: 66, right: 72, top: 8, bottom: 26 };
const TIME_STEPS_S = [15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];

const box = document.getElementById("plot");
const canvas = box.querySelector("canvas");
const pen = canvas.getContext("2d");
const colour = (name) => getComputedStyle(canvas).getPropertyValue(`--${name}`).trim();
const number = (value, decimals, unit) =>
  value == null ? "–" : `${value.toLocaleString(document.documentElement.lang, { minimumFractionDigits: decimals, maximumFractionDigits: decimals, useGrouping: false })} ${unit}`.trim();

let day = null;
let view = null; // The span shown, in seconds.
let pointer = null; // Where the pointer is and, in a drag, where it was pressed.

const endOfDay = () => day.start_s + day.request.length * day.step_s;
const intervalAt = (seconds) => Math.min(Math.floor((seconds - day.start_s) / INTERVAL_S), day.nfa.length - 1);
const clock = (seconds, precise) =>
  new Date(seconds * 1000).toLocaleTimeString("en-GB", { timeZone: day.zone }).slice(0, precise ? 8 : 5);
// On a day when the clocks change, a time alone can be either of two.
const offset = (seconds) =>
  day.nfa.length === 96 ? "" : ` UTC${new Date(seconds * 1000).toLocaleString("en-GB", { timeZone: day.zone, timeZoneName: "longOffset" }).slice(-6)}`;
const pointAt = (seconds) => Math.min(Math.floor((seconds - day.start_s) / day.step_s), day.request.length - 1);
const timeOf = (point) => day.start_s + point * day.step_s;
const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);
const rightEdge = () => canvas.clientWidth - MARGIN.right;
const secondsAt = (x) => Math.min(Math.max(scale(MARGIN.left, rightEdge(), ...view)(x), view[0]), view[1]);

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
}

function powerRange() {
  const shown = (values, at) => values.slice(at(view[0]), at(view[1]) + 1);
  const lines = [shown(day.request, pointAt), shown(day.top, intervalAt), shown(day.bottom, intervalAt)];
  const known = lines.flat().filter((mw) => mw != null);
  if (!known.length) return null;
  const [low, high] = [Math.min, Math.max].map((extreme) => known.reduce((a, b) => extreme(a, b)));
  const margin = (high - low) * 0.06 || 1;
  return [low - margin, high + margin];
}

// From values to pixels, for the span shown and the window as it is.
function frame() {
  const bottom = canvas.clientHeight - MARGIN.bottom;
  const divide = bottom - (bottom - MARGIN.top) * ENERGY_SHARE;
  const [range, most] = [powerRange(), Math.max(...day.up, ...day.down)];
  const x = scale(...view, MARGIN.left, rightEdge());
  const [power, energy] = [scale(...(range ?? [0, 1]), divide, MARGIN.top), scale(-1.1 * most, 1.1 * most, bottom, divide)];
  return { bottom, divide, range, most, x, power, energy };
}

function drawAxes({ bottom, divide, range, most, x, power, energy }) {
  const label = (text, align, ...at) => Object.assign(pen, { fillStyle: colour("ink"), textAlign: align }).fillText(text, ...at);
  Object.assign(pen, { font: "13px system-ui, sans-serif", textBaseline: "middle" });
  const stepS = TIME_STEPS_S.find((step) => x(view[0] + step) - MARGIN.left >= 70) ?? TIME_STEPS_S.at(-1);
  for (const since of multiples(stepS, view[0] - day.start_s, view[1] - day.start_s)) {
    const seconds = day.start_s + since;
    label(clock(seconds, stepS < 60), "center", x(seconds), bottom + 15);
    pen.fillStyle = colour("rule");
    pen.fillRect(Math.round(x(seconds)), MARGIN.top, 1, bottom - MARGIN.top + 4);
  }
  for (const mwh of most ? [-most, 0, most] : []) label(number(Math.abs(mwh), 1, "MWh"), "left", rightEdge() + 5, energy(mwh));
  if (!range) return label(box.dataset.nothing, "center", (MARGIN.left + rightEdge()) / 2, divide / 2);
  const least = ((range[1] - range[0]) * 36) / (divide - MARGIN.top);
  const stepMw = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(least))).find((step) => step >= least);
  const decimals = Math.max(-Math.floor(Math.log10(stepMw)), 0);
  for (const mw of multiples(stepMw, ...range)) label(number(mw, decimals, "MW"), "right", MARGIN.left - 5, power(mw));
}

function drawDay({ bottom, divide, x, power, energy }) {
  const fill = (style, fromS, toS, top, foot, inset = 0) => {
    pen.fillStyle = colour(style);
    const [left, right] = [fromS, toS].map((seconds) => Math.round(x(seconds)));
    pen.fillRect(left + inset, top, Math.max(right - left - 2 * inset, 1), foot - top);
  };
  // Each value holds for its step, and the line is broken where there is none.
  const steps = (values, stepS, at, style, lineWidth) => {
    pen.beginPath();
    for (let index = at(view[0]); index <= at(view[1]); index++) {
      if (values[index] == null) continue;
      const [seconds, y] = [day.start_s + index * stepS, power(values[index])];
      pen[values[index - 1] == null ? "moveTo" : "lineTo"](x(seconds), y);
      pen.lineTo(x(seconds + stepS), y);
    }
    Object.assign(pen, { strokeStyle: colour(style), lineWidth }).stroke();
  };
  day.nfa.forEach((nfa, index) => {
    const span = [index, index + 1].map((edge) => day.start_s + edge * INTERVAL_S);
    if (nfa != null) fill("band", ...span, power(day.top[index]), power(day.bottom[index]));
    if (day.up[index]) fill("up", ...span, energy(day.up[index]), energy(0), 0.5);
    if (day.down[index]) fill("down", ...span, energy(0), energy(-day.down[index]), 0.5);
    if (day.flags[index]) fill("mark", ...span, MARGIN.top, MARGIN.top + 6, 0.5);
  });
  for (const [style, stretches] of [["lost", day.gaps], ["out", day.idle]]) {
    for (const [first, end] of stretches) fill(style, timeOf(first), timeOf(end), MARGIN.top, divide);
  }
  steps(day.request, day.step_s, pointAt, "ink", 1);
  steps(day.nfa, INTERVAL_S, intervalAt, "base", 1.5);
  if (!pointer) return;
  const edges = [pointer.pressedAt ?? pointer.x, pointer.x].map(secondsAt).sort((a, b) => a - b);
  fill(edges[0] < edges[1] ? "chosen" : "ink", ...edges, MARGIN.top, bottom);
}

function readOut() {
  const seconds = pointer && Math.min(secondsAt(pointer.x), view[1] - 1);
  const index = pointer && intervalAt(seconds);
  const texts = {
    time: pointer ? `${clock(timeOf(pointAt(seconds)), true)}${offset(seconds)} · ${box.dataset.intervalName} ${index + 1} ${day.flags[index]}` : "–",
    request: number(pointer && day.request[pointAt(seconds)], 1, "MW"),
  };
  for (const cell of box.querySelectorAll("[data-shows]")) {
    const name = cell.dataset.shows;
    const isEnergy = name === "up" || name === "down";
    cell.textContent = texts[name] ?? number(day[name][index], isEnergy ? 3 : 1, isEnergy ? "MWh" : "MW");
  }
}

function draw() {
  canvas.style.height = `${Math.max(Math.min(innerHeight - 330, box.clientWidth), 320)}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const now = frame();
  drawAxes(now);
  pen.rect(MARGIN.left, MARGIN.top, rightEdge() - MARGIN.left, now.bottom - MARGIN.top);
  pen.clip();
  drawDay(now);
  readOut();
}

function show(from, to) {
  const width = Math.min(Math.max(to - from, NARROWEST_S), endOfDay() - day.start_s);
  const first = Math.min(Math.max(from, day.start_s), endOfDay() - width);
  view = [first, first + width];
  canvas.setAttribute("aria-label", view.map((seconds) => clock(seconds)).join(" – "));
  draw();
}

function zoom(action) {
  const quarter = (view[1] - view[0]) / 4;
  const moves = { in: [1, -1], out: [-2, 2], earlier: [-2, -2], later: [2, 2], all: [-1e6, 1e6] };
  show(...view.map((edge, side) => edge + moves[action][side] * quarter));
}

function listen() {
  addEventListener("resize", draw);
  for (const button of document.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => zoom(button.dataset.zoom));
  }
  const follow = (now) => {
    pointer = now;
    draw();
  };
  let opening = 0;
  canvas.addEventListener("pointerdown", (event) => {
    clearTimeout(opening);
    canvas.setPointerCapture(event.pointerId);
    follow({ x: event.offsetX, pressedAt: event.button ? undefined : event.offsetX });
  });
  canvas.addEventListener("pointermove", (event) => follow({ ...pointer, x: event.offsetX }));
  canvas.addEventListener("pointerleave", () => follow(null));
  // A drag zooms and a double click undoes that, so only a lone click opens the interval.
  canvas.addEventListener("pointerup", ({ offsetX: x }) => {
    const pressedAt = pointer?.pressedAt;
    follow({ x });
    if (pressedAt == null) return;
    if (Math.abs(x - pressedAt) > 3) return show(secondsAt(Math.min(x, pressedAt)), secondsAt(Math.max(x, pressedAt)));
    const interval = intervalAt(Math.min(secondsAt(x), view[1] - 1)) + 1;
    opening = setTimeout(() => location.assign(`${box.dataset.interval}&interval=${interval}`), 350);
  });
  canvas.addEventListener("dblclick", () => {
    clearTimeout(opening);
    zoom("all");
  });
}

async function load() {
  const fault = document.getElementById("plot-fault");
  let complaint = "";
  try {
    const response = await fetch(address(box.dataset.points));
    if (response.ok) day = await response.json();
    else complaint = parsed(await response.text()).querySelector("#fault p")?.textContent ?? box.dataset.noAnswer;
  } catch {
    complaint = box.dataset.noAnswer;
  }
  fault.textContent = complaint;
  fault.hidden = !complaint;
  if (complaint || box.dataset.follows) setTimeout(load, FOLLOW_MS);
  if (complaint) return;
  if (!view) listen();
  show(...(view ?? [day.start_s, endOfDay()]));
}

load();
