// Draws each subject's networks, and the cohort's, from the data that explorer.py embeds.
// Names reach the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("explorer-data").textContent);
const [subjectMenu, runMenu, viewMenu, regionMenu, slider, playButton, status] = [
  "subject", "run", "view", "region", "volume", "play", "status",
].map(byId);

const CONDITIONS = { ...data.conditions, "-1": "left out" };
const ANCHORS = { left: "start", center: "middle", right: "end" };
const TRACE = { left: 68, right: 992, top: 22, bottom: 116 };
const FRAME_MS = 125;

// What is on show. `run` is null when the page has no room for its volumes.
let means, run, drawNow, cursor, pause;
let latestRequest = 0;

function svg(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function fillMenu(menu, labels) {
  menu.replaceChildren(...labels.map((label, index) => new Option(label, index)));
  menu.parentElement.hidden = labels.length < 2 && menu !== subjectMenu;
}

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

function html(parent, tag, text = "", className = "") {
  const element = Object.assign(document.createElement(tag), { textContent: text, className });
  return parent.appendChild(element);
}

const withMinus = (number) => String(number).replace("-", "−");
const endsOf = (pair) => [Math.floor(pair / data.names.length), pair % data.names.length];

// Adds a panel with the brain and labels, and returns a function that draws a graph in it.
// `menu` holds the region that is picked, and `marks` gives a node its classes.
function addPanel(id, parent, view, menu, marks) {
  const [left, right, bottom, top] = view.bounds;
  const panel = Object.assign(html(byId(parent), "div"), { id });
  const heading = html(panel, "h4");
  const viewBox = `${left} ${-top} ${right - left} ${top - bottom}`;
  const canvas = svg(panel, "svg", { viewBox, role: "img", "font-size": view.labelSize });
  const list = html(panel, "p", "", "partners");
  const upright = svg(canvas, "g", { transform: "scale(1 -1)" });
  for (const [d, weight] of view.outline) {
    svg(upright, "path", { d, class: "outline", "stroke-width": 0.3 * weight });
  }
  const layer = svg(upright, "g");
  for (const [text, x, y, align, angle] of view.labels) {
    const transform = `translate(${x} ${-y}) rotate(${-angle})`;
    svg(canvas, "text", { transform, "text-anchor": ANCHORS[align] }, text);
  }
  return (title, graph, scale) => {
    const picked = Number(menu.value);
    const partners = partnersOf(picked, graph);
    heading.textContent = title + (graph[1].length ? "" : " (no edge)");
    canvas.setAttribute("aria-label", title);
    layer.replaceChildren();
    drawEdges(layer, view, graph, picked, partners);
    drawNodes(layer, view, graph[0], scale[0], (region, share) => ({
      ...marks(region, share),
      traced: region === picked,
      partner: partners.some(([other]) => other === region),
    }));
    list.textContent = picked < 0 ? "" : partnersText(picked, partners, scale[1], graph.length > 3);
  };
}

// Returns [region, value], the strongest first. A mean also has partners that are not drawn unasked.
function partnersOf(picked, [, pairs, values, furtherPairs = [], furtherValues = []]) {
  const all = [...values, ...furtherValues];
  return [...pairs, ...furtherPairs]
    .map((pair, index) => [endsOf(pair), all[index]])
    .filter(([ends]) => ends.includes(picked))
    .map(([[a, b], value]) => [a === picked ? b : a, value])
    .sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
}

function partnersText(picked, partners, largest, isWhole) {
  const name = data.names[picked];
  if (!partners.length) return `${name} has no edge${isWhole ? "" : " among those drawn"}.`;
  const listed = partners.slice(0, data.partners).map(([other, value]) => {
    return `${data.names[other]} (${withMinus(((value * largest) / data.steps).toFixed(2))})`;
  });
  return `Strongest partners of ${name}: ${listed.join(", ")}.`;
}

function drawEdges(layer, view, [, pairs, values], picked, partners) {
  const draw = (ends, value, kind) => {
    const [[x1, y1], [x2, y2]] = ends.map((region) => view.points[region]);
    const share = Math.abs(value) / data.steps;
    svg(layer, "line", {
      x1, y1, x2, y2,
      class: `${value > 0 ? "positive" : "negative"} ${kind}`.trim(),
      "stroke-width": 0.5 * view.radius * Math.max(share, kind === "picked" ? 0.25 : 0),
      "stroke-opacity": 0.35 + 0.55 * share,
    });
  };
  pairs.forEach((pair, index) => {
    if (!endsOf(pair).includes(picked)) draw(endsOf(pair), values[index], picked < 0 ? "" : "aside");
  });
  for (const [other, value] of partners) draw([picked, other], value, "picked");
}

function drawNodes(layer, view, values, largest, marks) {
  const largestFirst = [...values.keys()].sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]));
  for (const region of largestFirst) {
    const [cx, cy] = view.points[region];
    const share = values[region] / data.steps;
    const r = view.radius * Math.sqrt(0.06 + 0.94 * Math.abs(share));
    const node = svg(layer, "circle", { cx, cy, r, class: "node", "data-region": region });
    for (const [name, on] of Object.entries(marks(region, share))) node.classList.toggle(name, on);
    svg(node, "title", {}, `${region + 1}. ${data.names[region]}: about ${(share * largest).toFixed(3)}`);
  }
}

// Where the drawings label regions by number, says which is which.
function fillKey(id, view, labelled) {
  byId(id).replaceChildren();
  for (const region of view.showsNames ? [] : [...labelled].sort((a, b) => a - b)) {
    const entry = html(byId(id), "span");
    html(entry, "span", region + 1, "number-of");
    entry.append(` ${data.names[region]}`);
  }
}

// A region is picked from the menu, or by a click on its node. A second click lets it go.
function pickRegions(menu, drawings, draw) {
  const options = data.names.map((name, index) => new Option(`${index + 1}. ${name}`, index));
  menu.replaceChildren(new Option("None", -1), ...options);
  menu.addEventListener("change", draw);
  byId(drawings).addEventListener("pointerdown", ({ target: { dataset } }) => {
    if (dataset.region === undefined) return;
    menu.value = menu.value === dataset.region ? -1 : dataset.region;
    draw();
  });
}

function addSubjectPanel(id) {
  const marks = (region) => ({ unlabelled: !data.labelled.includes(region) });
  return addPanel(id, "drawings", data.views[viewMenu.value], regionMenu, marks);
}

function traceX(time) {
  const [first, last] = [run.times[0], run.times.at(-1)];
  return TRACE.left + ((TRACE.right - TRACE.left) * (time - first)) / (last - first);
}

function drawTrace() {
  const { left, right, top, bottom } = TRACE;
  const trace = byId("trace");
  const region = regionMenu.value < 0 ? data.firstRegion : Number(regionMenu.value);
  trace.replaceChildren();
  for (const [condition, start, end] of run.blocks) {
    const [x, width] = [traceX(start), traceX(end) - traceX(start)];
    svg(trace, "rect", { x, width, y: top, height: bottom - top, class: condition === 1 ? "task" : "left-out" });
  }
  svg(trace, "path", { d: `M${left} ${top}V${bottom}H${right}`, class: "axis" });
  const steps = run.index.map((row, index) => {
    const [nodes] = run.graphs[row];
    const point = `${traceX(run.times[index])} ${bottom - ((bottom - top) * nodes[region]) / data.steps}`;
    return run.frames[index] === run.frames[index - 1] + 1 ? `L${point}` : `M${point}h0`;
  });
  svg(trace, "path", { d: steps.join(""), class: "line" });
  const write = (x, y, anchor, text) => svg(trace, "text", { x, y, "text-anchor": anchor }, text);
  write(left, top - 7, "start", `Betweenness of ${data.names[region]}`);
  write(left - 6, top + 8, "end", run.scale[0].toPrecision(2));
  write(left - 6, bottom, "end", "0");
  write(left, bottom + 16, "start", `${run.times[0]} s`);
  write(right, bottom + 16, "end", `${run.times.at(-1)} s`);
  cursor = svg(trace, "path", { class: "cursor" });
}

function drawVolume() {
  const index = slider.valueAsNumber;
  const [time, condition] = [run.times[index], CONDITIONS[run.conditions[index]]];
  const parts = [`Volume ${run.frames[index] + 1}`, `${time.toFixed(1)} s`];
  if (run.blocks.length) parts.push(condition);
  drawNow(parts.join(" · "), run.graphs[run.index[index]], run.scale);
  byId("now").classList.toggle("task", run.conditions[index] === 1);
  cursor.setAttribute("d", `M${traceX(time)} ${TRACE.top}V${TRACE.bottom}`);
}

function drawAll() {
  byId("drawings").replaceChildren();
  means.titles.forEach((title, index) => {
    addSubjectPanel(`mean-${index}`)(`${title} mean`, means.graphs[index], means.scale);
  });
  fillKey("key", data.views[viewMenu.value], data.labelled);
  const both = (scale) => scale.map((value) => value.toPrecision(2)).join(" and ");
  const remarks = [`The largest node and the widest edge stand for ${both(means.scale)} in a mean.`];
  byId("playback").hidden = !run;
  if (run) {
    slider.max = run.frames.length - 1;
    drawNow = addSubjectPanel("now");
    drawTrace();
    drawVolume();
    remarks.push(`In a volume they stand for ${both(run.scale)}.`);
    if (run.total > run.frames.length) {
      remarks.push(`Only the first ${run.frames.length} of ${run.total} volumes are in this page.`);
    }
  } else if (data.playable) {
    pause();
    remarks.push("This run's volumes are not in this page.");
  }
  status.textContent = remarks.join(" ");
}

async function showRun() {
  const request = ++latestRequest;
  const subject = data.subjects[subjectMenu.value];
  const [name, packed] = subject.runs[runMenu.value];
  const loaded = await Promise.all([unpack(subject.means), packed && unpack(packed)]);
  if (request !== latestRequest) return; // The reader has moved on meanwhile.
  [means, run] = loaded;
  drawAll();
  byId("explorer").dataset.run = name;
}

function showSubject() {
  fillMenu(runMenu, data.subjects[subjectMenu.value].runs.map(([name]) => name));
  if (!data.playable) runMenu.parentElement.hidden = true;
  return showRun();
}

// Lets a button run a slider round and round, and returns a function that stops it.
function player(button, range, draw, frameMs) {
  let timer;
  const stop = () => {
    timer = clearInterval(timer);
    button.textContent = "Play";
  };
  button.addEventListener("click", () => {
    if (timer) return stop();
    button.textContent = "Pause";
    timer = setInterval(() => {
      range.value = (range.valueAsNumber + 1) % (Number(range.max) + 1);
      draw();
    }, frameMs);
  });
  range.addEventListener("pointerdown", stop);
  range.addEventListener("input", () => {
    stop();
    draw();
  });
  return stop;
}

// Draws the ticks, the stimulus, any rating and the claims under the slider. Returns the cursor.
function drawTimeline({ times, ticks, stimulus, rating, claims }) {
  const [timeline, key] = ["timeline", "timeline-key"].map(byId);
  const [first, last] = [times[0], times.at(-1)];
  const share = (time) => 100 * Math.min(Math.max((time - first) / (last - first), 0), 1);
  const explain = (name, colour) => {
    const entry = html(key, "span");
    html(entry, "span", "", "swatch").style.background = colour;
    entry.append(` ${name}`);
  };
  for (const [name, fill, spans] of stimulus) {
    for (const [start, end] of spans.filter(([start, end]) => end >= first && start <= last)) {
      const width = `${Math.max(share(end) - share(start), 0.3)}%`;
      svg(timeline, "rect", { x: `${share(start)}%`, width, y: 8, height: 20, fill, opacity: 0.45 });
    }
    explain(name, fill);
  }
  if (rating) {
    const known = rating.values.filter((value) => value !== null);
    const [low, high] = [Math.min(...known), Math.max(...known)];
    const steps = rating.values.map((value, index) => {
      const point = `${share(times[index])} ${(high - value) / (high - low || 1)}`;
      return value === null ? "" : `${(rating.values[index - 1] ?? null) === null ? "M" : "L"}${point}`;
    });
    const box = svg(timeline, "svg", { y: 8, height: 20, viewBox: "0 0 100 1", preserveAspectRatio: "none" });
    svg(box, "path", { d: steps.join(""), class: "rating" });
    explain(rating.name, "#b07a00");
  }
  for (const moment of new Set(claims.map(([moment]) => moment))) {
    svg(timeline, "circle", { cx: `${share(times[moment])}%`, cy: 4, r: 2.5, class: "claim" });
  }
  if (claims.length) html(key, "span", "● a moment with a significant region");
  svg(timeline, "line", { x1: 0, x2: "100%", y1: 28, y2: 28, class: "tick" });
  for (const time of ticks.filter((time) => time >= first && time <= last)) {
    const x = `${share(time)}%`;
    svg(timeline, "line", { x1: x, x2: x, y1: 28, y2: 33, class: "tick" });
    svg(timeline, "text", { x, y: 46 }, `${withMinus(time)} s`);
  }
  const line = svg(timeline, "line", { y1: 0, y2: 28, class: "cursor" });
  return (time) => ["x1", "x2"].forEach((end) => line.setAttribute(end, `${share(time)}%`));
}

function claimsText(claims, moment) {
  const parts = [[1, "above"], [0, "below"]].flatMap(([wanted, side]) => {
    const names = claims.filter(([at, , up]) => at === moment && up === wanted).map(([, k]) => data.names[k]);
    return names.length ? [`Significantly ${side} their mean now, by some measure: ${names.join(", ")}.`] : [];
  });
  return parts.join(" ") || "No region departs significantly from its mean now.";
}

async function startCourse(course) {
  const { times, first, labelled, views, graphs, claims } = course;
  const [whole, change] = await unpack(graphs);
  const [menu, picked, moment] = ["course-view", "course-region", "moment"].map(byId);
  const moveCursor = drawTimeline(course);
  let drawWhole, drawChange;
  const draw = () => {
    const index = moment.valueAsNumber;
    drawWhole(`The network at ${withMinus(times[index])} s`, whole.graphs[index], whole.scale);
    drawChange("Its departure from the mean", change.graphs[index], change.scale);
    byId("course-status").textContent = claimsText(claims, index);
    moveCursor(times[index]);
  };
  const layOut = () => {
    byId("course-drawings").replaceChildren();
    const add = (id, marks) => addPanel(id, "course-drawings", views[menu.value], picked, marks);
    drawWhole = add("course-now", (region) => ({ unlabelled: !labelled.includes(region) }));
    drawChange = add("course-change", (_, share) => ({ above: share > 0, below: share < 0 }));
    fillKey("course-key", views[menu.value], labelled);
    draw();
  };
  fillMenu(menu, views.map((view) => view.name));
  pickRegions(picked, "course-drawings", draw);
  Object.assign(moment, { max: times.length - 1, value: first });
  menu.addEventListener("change", layOut);
  player(byId("course-play"), moment, draw, 3 * FRAME_MS);
  layOut();
}

async function start() {
  if (data.course) await startCourse(data.course);
  if (!data.subjects) return;
  fillMenu(subjectMenu, data.subjects.map((subject) => subject.name));
  fillMenu(viewMenu, data.views.map((view) => view.name));
  pause = player(playButton, slider, drawVolume, FRAME_MS);
  pickRegions(regionMenu, "drawings", () => means && drawAll());
  await showSubject();
  subjectMenu.addEventListener("change", showSubject);
  runMenu.addEventListener("change", showRun);
  viewMenu.addEventListener("change", drawAll);
}

// Older browsers print a folded part as it stands.
addEventListener("beforeprint", () => {
  const closed = [...document.querySelectorAll("details:not([open])")];
  const unfold = (open) => closed.forEach((part) => (part.open = open));
  unfold(true);
  addEventListener("afterprint", () => unfold(false), { once: true });
});
byId("print")?.addEventListener("click", () => print());

// One contrast of several lies in a frame, which has no address for its links to start from.
if (location.href.startsWith("about:srcdoc")) {
  for (const link of document.querySelectorAll("a:not([href^='#'])")) {
    Object.assign(link, { href: new URL(link.getAttribute("href"), parent.location), target: "_top" });
  }
}

if (window.DecompressionStream) start();
else (status ?? byId("course-drawings")).textContent = "This section needs a browser from 2023 or later.";
