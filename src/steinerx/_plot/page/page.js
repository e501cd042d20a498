// Draws what document.py has put into #content. Users' text is only ever set as textContent.
"use strict";

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const [figure, tip, scale] = ["network", "tip", "scale"].map(byId);
const turns = "scene" in content.layout;
const REACH = 9; // pixels from a line or a marker, within which the pointer is on it
const CONFIG = { responsive: true, displaylogo: false, typesetMath: false, showTips: false };
const BUTTONS = turns
  ? ["tableRotation", "orbitRotation", "pan3d", "resetCameraLastSave3d", "toImage"]
  : ["pan2d", "zoom2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"];
let current;
let pointer = { clientX: 0, clientY: 0 };

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// A row without a title is a heading. <bdi> keeps right-to-left text from reordering its neighbours.
function fill(table, rows) {
  table.replaceChildren();
  for (const [title, text] of rows) {
    const row = table.insertRow();
    if (title) row.append(element("th", title));
    const cell = row.insertCell();
    if (!title) cell.colSpan = 2;
    cell.append(element("bdi", text));
  }
}

function showTip(indices) {
  tip.hidden = !indices.length;
  if (tip.hidden) return;
  fill(tip.firstChild, indices.flatMap((index) => current.tips[index]));
  tip.style.left = `${Math.min(pointer.clientX + 14, innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${Math.min(pointer.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

// The rectangle of a flat figure on the screen, and the ranges that it shows.
function viewport() {
  const box = figure.querySelector(".nsewdrag").getBoundingClientRect();
  return { box, x: figure._fullLayout.xaxis.range, y: figure._fullLayout.yaxis.range };
}

// From the origin to the segment from (ax, ay) to (bx, by).
function distance(ax, ay, bx, by) {
  const [dx, dy] = [bx - ax, by - ay];
  const share = Math.max(0, Math.min(1, -(ax * dx + ay * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(ax + share * dx, ay + share * dy);
}

// plotly hovers only near the vertices of a flat line, so the nearest segment is found here.
// A terminal comes before a branch, and branches on one line, as opposite flows are, all answer.
function tipsAtPointer() {
  const { box, x, y } = viewport();
  const [left, up] = [pointer.clientX - box.left, box.bottom - pointer.clientY];
  if (left < -REACH || up < -REACH || left > box.width + REACH || up > box.height + REACH) return [];
  const found = { markers: [], lines: [] };
  for (const trace of current.traces) {
    const across = (k) => ((trace.x[k] - x[0]) / (x[1] - x[0])) * box.width - left;
    const above = (k) => ((trace.y[k] - y[0]) / (y[1] - y[0])) * box.height - up;
    const step = trace.mode === "lines" ? 1 : 0;
    let line = 0;
    for (let k = 0; k < trace.x.length; k++) {
      if (trace.x[k] === null) line++;
      if (trace.x[k] === null || trace.x[k + step] === null) continue;
      const apart = distance(across(k), above(k), across(k + step), above(k + step));
      if (apart <= REACH) found[trace.mode].push({ apart, index: trace.meta[step ? line : k] });
    }
  }
  const hits = (found.markers.length ? found.markers : found.lines).sort((a, b) => a.apart - b.apart);
  const nearest = hits.filter((hit) => hit.apart < hits[0].apart + 1e-3).map((hit) => hit.index);
  return [...new Set(nearest)].slice(0, found.markers.length ? 1 : 2);
}

// In space plotly picks along lines too. It names a vertex, and the gaps before that tell its line.
function tipsAtPoint({ data, pointNumber }) {
  if (!data.meta) return [];
  const gaps = () => data.x.slice(0, pointNumber).filter((value) => value === null).length;
  return [data.meta[data.mode === "lines" ? gaps() : pointNumber]];
}

function drawScale() {
  if (!content.scale) return;
  const { box, y } = viewport();
  const frame = figure.getBoundingClientRect();
  const perPixel = (Math.abs(y[1] - y[0]) * content.scale.length) / box.height;
  const most = (box.width / 5) * perPixel;
  const decade = 10 ** Math.floor(Math.log10(most));
  const length = decade * [5, 2, 1].find((factor) => factor * decade <= most * 1.0001);
  const isLong = content.scale.unit === "m" && length >= 1000;
  const [amount, unit] = isLong ? [length / 1000, "km"] : [length, content.scale.unit];
  scale.firstChild.textContent = `${Number(amount.toPrecision(1))} ${unit}`;
  scale.lastChild.style.width = `${length / perPixel}px`;
  scale.style.left = `${box.left - frame.left + 8}px`;
  scale.style.bottom = `${frame.bottom - box.bottom + 8}px`;
  scale.hidden = false;
}

// The ground and the view stay as they are when another result of a sweep is chosen.
async function choose(chosen) {
  current = content.results[chosen];
  [...byId("choices").children].forEach((button, k) => button.setAttribute("aria-pressed", k === chosen));
  fill(byId("facts"), current.facts);
  byId("notes").replaceChildren(...[...current.notes, ...content.remarks].map((note) => element("p", note)));
  const layout = { ...(figure.layout ?? content.layout), uirevision: "kept" };
  if (turns) layout.scene = { ...layout.scene, annotations: current.names };
  else layout.annotations = current.names;
  const casings = current.traces
    .filter((trace) => !turns && trace.mode === "lines")
    .map((trace) => ({ ...trace, line: { color: "white", width: trace.line.width + 2 } }));
  const data = [...content.backdrop, ...casings, ...current.traces];
  await Plotly.react(figure, data, layout, { ...CONFIG, scrollZoom: true, modeBarButtons: [BUTTONS] });
  await Plotly.react("history", { ...current.history, config: { ...CONFIG, displayModeBar: false } });
}

async function start() {
  document.title = byId("title").textContent = content.title;
  const move = turns ? "turn" : "pan";
  byId("help").textContent = `Drag to ${move}, and scroll to zoom. Point at a branch or a terminal.`;
  const disabled = content.results.length === 1;
  const button = (result, k) => element("button", result.pricing, { disabled, onclick: () => choose(k) });
  byId("choices").append(...content.results.map(button));
  await choose(0);
  figure.addEventListener("mousemove", (event) => {
    pointer = event;
    if (!turns) showTip(event.buttons ? [] : tipsAtPointer());
  });
  figure.addEventListener("mouseleave", () => showTip([]));
  figure.on("plotly_hover", (event) => showTip(tipsAtPoint(event.points[0])));
  figure.on("plotly_unhover", () => showTip([]));
  figure.on("plotly_afterplot", drawScale);
  drawScale();
  document.body.classList.add("drawn");
}

start();
