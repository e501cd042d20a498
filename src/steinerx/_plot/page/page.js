// Draws the scene that document.py has put into #content. Users' text is set as textContent, or escaped.
"use strict";

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const { frame, space, colours } = content; // a flat scene has a frame, and a spatial one has space
const [figure, tip, scale] = ["network", "tip", "scale"].map(byId);
const PIXELS = 1.6; // for each printer's point: a screen's map is larger than a printed one
const REACH = 9; // pixels from a line or a marker, within which the pointer is on it
const SYMBOLS = { o: "circle", s: "square", D: "diamond" };
const CONFIG = { responsive: true, displaylogo: false, typesetMath: false, showTips: false };
const BUTTONS = space
  ? ["tableRotation", "orbitRotation", "pan3d", "resetCameraLastSave3d", "toImage"]
  : ["pan2d", "zoom2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"];
const LAYOUT = {
  font: { family: "system-ui, sans-serif", color: colours.ink, size: 12 },
  margin: { l: 8, r: 8, t: 8, b: 8 },
  legend: { orientation: "h", x: 0, y: 1.005, yanchor: "bottom", traceorder: "normal", font: { size: 11 },
            itemclick: false, itemdoubleclick: false },
  showlegend: true,
};
const GAP = [null, null, null];
let current;
let pointer = { clientX: 0, clientY: 0 };

// Traces. In space, plotly reports the vertex under the pointer, and `meta` has the facts of each.

function trace(points, more) {
  const [x, y, z] = [0, 1, 2].map((k) => points.map((point) => point[k]));
  const hoverinfo = more.meta ? "none" : "skip";
  return { type: space ? "scatter3d" : "scatter", x, y, z, hoverinfo, showlegend: "name" in more, ...more };
}

const joined = (lines) => lines.flatMap((line) => [...line, GAP]);

function linesTrace(lines, color, width, more = {}) {
  return trace(joined(lines), { mode: "lines", line: { color, width }, ...more });
}

const steps = (names) => names.flatMap((name, k) => [k, k + 1].map((end) => [end / names.length, name]));

function legendTrace({ label, colour, width, fill }) {
  if (!fill) return linesTrace([[]], colour, PIXELS * width, { name: label });
  const marker = { symbol: "square", size: 13, color: fill, line: { color: colour, width: 1 } };
  return trace([GAP], { mode: "markers", marker, name: label });
}

function keyTrace({ title, ticks, colours: names }) {
  const [tickvals, ticktext] = [0, 1].map((k) => ticks.map((tick) => tick[k]));
  const len = Math.min(Math.max(0.05 * names.length, 0.25), 0.6);
  const colorbar = { title: { text: title, side: "right" }, tickvals, ticktext, len, thickness: 14,
                     outlinecolor: colours.faint };
  const marker = { color: [0], cmin: 0, cmax: 1, colorscale: steps(names), showscale: true, colorbar };
  return trace([GAP], { mode: "markers", marker });
}

function surfaceTrace({ arrays, colours: names, opacity }) {
  const colorscale = [...names, names[0]].map((name, k) => [k / names.length, name]);
  return {
    type: "mesh3d", ...arrays, opacity, hoverinfo: "skip", flatshading: true,
    intensitymode: "cell", colorscale, cmin: 0, cmax: names.length, showscale: false,
    lightposition: { x: -100, y: 150, z: 0 }, // above the viewer's left shoulder, however it turns
    lighting: { ambient: 0.5, diffuse: 0.55, specular: 0.02, fresnel: 0, facenormalsepsilon: 0 },
  };
}

// In space plotly draws half the width that it is given, and loses lines that are not opaque.
function backdropTraces() {
  const look = ({ colour, width }) => (space ? [colour.slice(0, 7), 3 * width] : [colour, PIXELS * width]);
  return [
    ...(space?.surface ? [surfaceTrace(space.surface)] : []),
    ...content.lines.map(([pen, lines]) => linesTrace(lines, ...look(pen))),
    ...content.legend.map(legendTrace),
    ...(content.key ? [keyTrace(content.key)] : []),
  ];
}

function networkTraces({ branches, markers }) {
  const [casings, lines] = [[], []];
  for (const width of new Set(branches.map((branch) => branch.width))) {
    const chosen = branches.filter((branch) => branch.width === width);
    const copies = chosen.flatMap((branch) => branch.copies);
    const meta = chosen.flatMap(({ copies, facts }) => joined(copies).map(() => facts));
    const pixels = PIXELS * width;
    if (!space) casings.push(linesTrace(copies, "white", pixels + 2));
    lines.push(linesTrace(copies, colours.network, space ? 2 * pixels + 2 : pixels, { meta }));
  }
  const dots = markers.map(({ role, points, size, facts }) => {
    const look = content.roles[role];
    const marker = { symbol: SYMBOLS[look.marker], size: space ? size : PIXELS * size,
                     color: look.markerfacecolor, line: { color: look.markeredgecolor, width: 1 } };
    const told = facts.length ? { name: role, meta: points.map((_, k) => facts[k % facts.length]) } : {};
    return trace(points, { mode: "markers", marker, ...told });
  });
  return [...casings, ...lines, ...dots];
}

// No tag, entity, template or formula is left in the text for plotly to find.
function annotation({ point: [x, y, z], text, size, offset, anchor, colour }) {
  return {
    x, y, z, text: text.replace(/[<>&$%]/g, (sign) => `&#${sign.charCodeAt(0)};`),
    xanchor: anchor, xshift: PIXELS * offset[0], yshift: PIXELS * offset[1], showarrow: false,
    font: { size: 1.4 * size, color: colour }, bgcolor: "rgba(255,255,255,0.75)", borderpad: 0,
  };
}

// Layouts.

function flatLayout() {
  const [[left, bottom], [right, top]] = frame.window;
  const axis = {
    visible: frame.has_axes, ticksuffix: frame.in_degrees ? "\u00b0" : "", exponentformat: "none",
    showgrid: false, zeroline: false, showline: true, mirror: true, automargin: true,
    nticks: 8, ticks: "outside", tickcolor: colours.faint, linecolor: colours.faint,
  };
  const placed = { xref: "x", yref: "y", sizing: "stretch", layer: "below" };
  const images = content.images.map(([source, [[x, low], [far, y]]]) => (
    { ...placed, source, x, y, sizex: far - x, sizey: y - low }));
  const shapes = content.lines.filter(([pen]) => pen.fill).map(([pen, loops]) => {
    const path = loops.map((loop) => `M${loop.join("L")}Z`).join("");
    return { type: "path", path, fillcolor: pen.fill, line: { width: 0 }, layer: "between" };
  });
  const yaxis = { ...axis, range: [bottom, top], scaleanchor: "x", scaleratio: 1 / frame.squeeze };
  const xaxis = { ...axis, range: [left, right] };
  return { ...LAYOUT, xaxis, yaxis, images, shapes, dragmode: "pan", hovermode: false };
}

// Equal ranges about the camera's centre, in a box as large, leave the coordinates as they are.
function spatialLayout() {
  const [eye, side] = [space.eye, 2 * space.reach];
  const axis = () => ({ visible: false, showspikes: false, range: [-space.reach, space.reach] });
  const box = { aspectmode: "manual", aspectratio: { x: side, y: side, z: side } };
  return { ...LAYOUT, scene: { xaxis: axis(), yaxis: axis(), zaxis: axis(), ...box, camera: { eye } } };
}

// Cost and bound above, and the gap below.
function historyFigure({ history, clock }) {
  const [x, cost, bound] = [history[clock], history.cost, history["lower bound"]];
  const gap = cost.map((each, k) => (100 * (each - bound[k])) / (each || 1));
  const series = (name, y, color) => ({ name, x, y, mode: "lines+markers", line: { color, shape: "hv" } });
  const data = [
    series("cost", cost, colours.network),
    { ...series("lower bound", bound, colours.bound), fill: "tonexty", fillcolor: `${colours.faint}26` },
    { ...series("gap", gap, colours.ink), yaxis: "y2" },
  ];
  const axis = { gridcolor: `${colours.faint}26`, automargin: true, zeroline: false, hoverformat: ".3~r" };
  const dtick = clock === "round" ? 1 : null;
  const layout = {
    ...LAYOUT, hovermode: "x unified", hoversubplots: "axis",
    xaxis: { ...axis, title: { text: clock }, anchor: "y2", rangemode: "tozero", dtick },
    yaxis: { ...axis, domain: [0.44, 1], hoverformat: ",.7~r", nticks: 6 },
    yaxis2: { ...axis, domain: [0, 0.32], rangemode: "tozero", ticksuffix: "%" },
  };
  return { data, layout, config: { ...CONFIG, displayModeBar: false } };
}

// What the pointer finds.

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// A fact without a title is a heading. <bdi> keeps right-to-left text from reordering its neighbours.
function fill(table, groups) {
  table.replaceChildren();
  for (const [title, text] of groups.flatMap(Object.entries)) {
    const row = table.insertRow();
    if (title) row.append(element("th", title));
    const cell = row.insertCell();
    if (!title) cell.colSpan = 2;
    cell.append(element("bdi", text));
  }
}

function showTip(groups) {
  tip.hidden = !groups.length;
  fill(tip.firstChild, groups);
  tip.style.left = `${Math.min(pointer.clientX + 14, innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${Math.min(pointer.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

// The rectangle of a flat figure on the screen, and the ranges that it shows.
function viewport() {
  const box = figure.querySelector(".nsewdrag").getBoundingClientRect();
  return { box, x: figure._fullLayout.xaxis.range, y: figure._fullLayout.yaxis.range };
}

// From the origin to the segment from a to b.
function distance([ax, ay], [bx, by]) {
  const [dx, dy] = [bx - ax, by - ay];
  const share = Math.max(0, Math.min(1, -(ax * dx + ay * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(ax + share * dx, ay + share * dy);
}

// plotly hovers only near the vertices of a flat line, so the nearest segment is found here.
// A terminal comes before a branch, and branches on one line, as opposite flows are, both answer.
function factsAtPointer() {
  const { box, x, y } = viewport();
  const [left, up] = [pointer.clientX - box.left, box.bottom - pointer.clientY];
  if (left < -REACH || up < -REACH || left > box.width + REACH || up > box.height + REACH) return [];
  const fromPointer = ([a, b]) =>
    [((a - x[0]) / (x[1] - x[0])) * box.width - left, ((b - y[0]) / (y[1] - y[0])) * box.height - up];
  const measured = (points, facts) => {
    const line = points.map(fromPointer);
    const distances = line.map((end, k) => distance(line[k - 1] ?? end, end));
    return { facts, apart: distances.reduce((a, b) => Math.min(a, b)) };
  };
  const nearest = (all) => all.filter((each) => each.apart <= REACH).sort((a, b) => a.apart - b.apart);
  const terminals = ({ points, facts }) => facts.map((each, k) => measured([points[k]], each));
  const [terminal] = nearest(current.markers.flatMap(terminals));
  if (terminal) return [terminal.facts];
  const branches = nearest(current.branches.map((each) => measured(each.copies[0], each.facts))).slice(0, 2);
  return branches.filter((each) => each.apart < branches[0].apart + 1e-3).map((each) => each.facts);
}

// The page.

function drawScale() {
  if (!frame?.scale) return;
  const { box, y } = viewport();
  const whole = figure.getBoundingClientRect();
  const perPixel = (Math.abs(y[1] - y[0]) * frame.scale) / box.height;
  const most = (box.width / 5) * perPixel;
  const decade = 10 ** Math.floor(Math.log10(most));
  const length = decade * [5, 2, 1].find((factor) => factor * decade <= most * 1.0001);
  const [amount, unit] = frame.unit === "m" && length >= 1000 ? [length / 1000, "km"] : [length, frame.unit];
  scale.firstChild.textContent = `${Number(amount.toPrecision(1))} ${unit}`;
  scale.lastChild.style.width = `${length / perPixel}px`;
  scale.style.left = `${box.left - whole.left + 8}px`;
  scale.style.bottom = `${whole.bottom - box.bottom + 8}px`;
  scale.hidden = false;
}

// The ground and the view stay as they are when another result of a sweep is chosen.
async function choose(chosen) {
  current = content.results[chosen];
  const { summary, labels } = current;
  [...byId("choices").children].forEach((button, k) => button.setAttribute("aria-pressed", k === chosen));
  fill(byId("facts"), [summary.facts]);
  byId("notes").replaceChildren(...[...summary.notes, ...content.remarks].map((note) => element("p", note)));
  const layout = { ...(figure.layout ?? (space ? spatialLayout() : flatLayout())), uirevision: "kept" };
  if (space) layout.scene = { ...layout.scene, annotations: labels.map(annotation) };
  else layout.annotations = labels.map(annotation);
  const config = { ...CONFIG, scrollZoom: true, modeBarButtons: [BUTTONS] };
  await Plotly.react(figure, [...backdropTraces(), ...networkTraces(current)], layout, config);
  await Plotly.react("history", historyFigure(summary));
}

async function start() {
  document.title = byId("title").textContent = content.title;
  const move = space ? "turn" : "pan";
  byId("help").textContent = `Drag to ${move}, and scroll to zoom. Point at a branch or a terminal.`;
  const disabled = content.results.length === 1;
  const button = (each, k) => element("button", each.summary.pricing, { disabled, onclick: () => choose(k) });
  byId("choices").append(...content.results.map(button));
  await choose(0);
  figure.addEventListener("mousemove", (event) => {
    pointer = event;
    if (!space) showTip(event.buttons ? [] : factsAtPointer());
  });
  figure.addEventListener("mouseleave", () => showTip([]));
  figure.on("plotly_hover", ({ points }) => showTip([points[0].data.meta[points[0].pointNumber]]));
  figure.on("plotly_unhover", () => showTip([]));
  figure.on("plotly_afterplot", drawScale);
  drawScale();
  document.body.classList.add("drawn");
}

start();
