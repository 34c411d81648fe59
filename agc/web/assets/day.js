// A unit's day in one chart: the request in its band above, each interval's energy below.
"use strict";

const INTERVAL_S = 900;
const FOLLOW_MS = 30000;
const NARROWEST_S = 120;
// The share of the chart's height, from the bottom, that the energies have.
const ENERGY_SHARE = 0.27;

const box = document.getElementById("plot");
const colour = (name) => getComputedStyle(box).getPropertyValue(`--${name}`).trim();
const number = (value, decimals, unit) =>
  value == null ? "–" : `${value.toLocaleString(document.documentElement.lang, { minimumFractionDigits: decimals, maximumFractionDigits: decimals, useGrouping: false })} ${unit}`.trim();

let plot = null;
let day = null;

const endOfDay = () => day.start_s + day.request.length * day.step_s;
const intervalAt = (seconds) => Math.min(Math.floor((seconds - day.start_s) / INTERVAL_S), day.nfa.length - 1);
const clock = (seconds, precise) =>
  new Date(seconds * 1000).toLocaleTimeString("en-GB", { timeZone: day.zone }).slice(0, precise ? 8 : 5);

function columns() {
  const times = day.request.map((_, index) => day.start_s + index * day.step_s);
  const spread = (values) => times.map((seconds) => values[intervalAt(seconds)]);
  return [times, day.request, ...[day.nfa, day.top, day.bottom, day.up, day.down].map(spread)];
}

function fill(u, style, fromS, toS, top, bottom, inset = 0) {
  const [left, right] = [fromS, toS].map((seconds) => u.valToPos(seconds, "x", true));
  u.ctx.fillStyle = colour(style);
  u.ctx.fillRect(left + inset, top, Math.max(right - left - 2 * inset, 1), bottom - top);
}

function drawBehind(u) {
  const { left, top, width, height } = u.bbox;
  const [power, energy] = ["mw", "mwh"].map((scale) => (value) => u.valToPos(value, scale, true));
  const at = (index) => day.start_s + index * day.step_s;
  u.ctx.save();
  u.ctx.beginPath();
  u.ctx.rect(left, top, width, height);
  u.ctx.clip();
  day.nfa.forEach((nfa, index) => {
    const span = [index, index + 1].map((edge) => day.start_s + edge * INTERVAL_S);
    if (nfa != null) fill(u, "band", ...span, power(day.top[index]), power(day.bottom[index]));
    if (day.up[index] != null) {
      fill(u, "up", ...span, energy(day.up[index]), energy(0), 0.5);
      fill(u, "down", ...span, energy(0), energy(-day.down[index]), 0.5);
    }
    if (day.flags[index]) fill(u, "mark", ...span, top, top + 6 * devicePixelRatio, 0.5);
  });
  for (const [style, stretches] of [["lost", day.gaps], ["out", day.idle]]) {
    for (const [first, end] of stretches) {
      fill(u, style, at(first), at(end), top, top + height * (1 - ENERGY_SHARE));
    }
  }
  u.ctx.restore();
}

function powerRange(_, low, high) {
  if (low == null) return [0, 1];
  const margin = (high - low) * 0.06 || 1;
  const height = (high - low + 2 * margin) / (1 - ENERGY_SHARE);
  return [high + margin - height, high + margin];
}

const mostEnergy = () => Math.max(...day.up, ...day.down) || 1;
const size = () => ({ width: box.clientWidth, height: Math.max(Math.min(innerHeight - 330, box.clientWidth), 320) });

function options() {
  const stepped = uPlot.paths.stepped({ align: 1 });
  const line = (label, more) => ({ label, scale: "mw", points: { show: false }, value: (_, v) => number(v, 1, "MW"), ...more });
  const undrawn = () => null;
  const bar = (label, name) => line(label, { scale: "mwh", paths: undrawn, stroke: colour(name), value: (_, v) => number(v, 3, "MWh") });
  const moment = (_, seconds) => {
    if (seconds == null) return "–";
    const index = intervalAt(seconds);
    return `${clock(seconds, true)} · ${box.dataset.intervalName} ${index + 1} ${day.flags[index]}`;
  };
  const inPowerPart = (u, value) => value >= u.scales.mw.min + (u.scales.mw.max - u.scales.mw.min) * ENERGY_SHARE;
  const font = "13px system-ui, sans-serif";
  return {
    ...size(),
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), day.zone),
    cursor: { y: false, points: { show: false } },
    scales: {
      mw: { range: powerRange },
      mwh: { range: () => [-1.1 * mostEnergy(), mostEnergy() * (2.2 / ENERGY_SHARE - 1.1)] },
    },
    axes: [
      { font, space: 70, values: (_, ticks) => ticks.map((tick) => clock(tick, tick % 60)) },
      { font, scale: "mw", size: 66, values: (u, ticks) => ticks.map((tick) => (inPowerPart(u, tick) ? number(tick, tick % 1 ? 1 : 0, "MW") : "")), grid: { show: false }, ticks: { show: false } },
      { font, scale: "mwh", side: 1, size: 72, splits: () => [-mostEnergy(), 0, mostEnergy()], values: (_, ticks) => ticks.map((tick) => number(Math.abs(tick), 1, "MWh")) },
    ],
    series: [
      { label: box.dataset.time, value: moment },
      line(box.dataset.request, { stroke: colour("ink"), width: 1, paths: stepped }),
      line("NFa", { stroke: colour("base"), width: 1.5, paths: stepped }),
      line("Pmaxf", { stroke: colour("band"), paths: undrawn }),
      line("Pminf", { stroke: colour("band"), paths: undrawn }),
      bar("ERSC", "up"),
      bar("ERSR", "down"),
    ],
    hooks: { drawClear: [drawBehind] },
  };
}

function show(from, to) {
  const width = Math.min(Math.max(to - from, NARROWEST_S), endOfDay() - day.start_s);
  const min = Math.min(Math.max(from, day.start_s), endOfDay() - width);
  plot.setScale("x", { min, max: min + width });
}

function zoom(action) {
  const { min, max } = plot.scales.x;
  const quarter = (max - min) / 4;
  const moves = { in: [1, -1], out: [-2, 2], earlier: [-2, -2], later: [2, 2], all: [-1e6, 1e6] };
  show(min + moves[action][0] * quarter, max + moves[action][1] * quarter);
}

function makePlot() {
  plot = new uPlot(options(), columns(), box);
  addEventListener("resize", () => plot.setSize(size()));
  for (const button of document.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => zoom(button.dataset.zoom));
  }
  // A drag zooms and a double click undoes that, so only a lone click opens the interval.
  let pressedAt = 0;
  let opening = 0;
  plot.over.addEventListener("pointerdown", (event) => (pressedAt = event.clientX));
  plot.over.addEventListener("dblclick", () => clearTimeout(opening));
  plot.over.addEventListener("click", (event) => {
    if (Math.abs(event.clientX - pressedAt) > 3 || event.detail > 1) return;
    const interval = intervalAt(plot.posToVal(event.offsetX, "x")) + 1;
    opening = setTimeout(() => location.assign(`${box.dataset.interval}&interval=${interval}`), 350);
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
  if (!plot) return makePlot();
  const { min, max } = plot.scales.x;
  plot.setData(columns(), false);
  show(min, max);
}

load();
