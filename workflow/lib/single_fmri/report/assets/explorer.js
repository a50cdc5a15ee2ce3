// Draws each subject's networks, and the cohort's, from the data that explorer.py embeds.
// Names reach the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("explorer-data").textContent);
const [subjectMenu, runMenu, viewMenu, regionMenu, slider, playButton, status] = [
  "subject", "run", "view", "region", "volume", "play", "status",
].map(byId);

const CONDITIONS = { 1: "task", 0: "baseline", "-1": "left out" };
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

// Adds a panel with the brain and labels, and returns a function that draws a graph in it.
function addPanel(id, parent = "drawings", view = data.views[viewMenu.value], marks = subjectMarks) {
  const [left, right, bottom, top] = view.bounds;
  const panel = byId(parent).appendChild(document.createElement("div"));
  const heading = panel.appendChild(document.createElement("h4"));
  panel.id = id;
  const viewBox = `${left} ${-top} ${right - left} ${top - bottom}`;
  const canvas = svg(panel, "svg", { viewBox, role: "img", "font-size": view.labelSize });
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
    heading.textContent = title + (graph[1].length ? "" : " (no edge)");
    canvas.setAttribute("aria-label", title);
    layer.replaceChildren();
    drawEdges(layer, view, graph);
    drawNodes(layer, view, graph[0], scale[0], marks);
  };
}

function drawEdges(layer, view, [, pairs, values]) {
  const p = data.names.length;
  pairs.forEach((pair, index) => {
    const [[x1, y1], [x2, y2]] = [view.points[Math.floor(pair / p)], view.points[pair % p]];
    const share = Math.abs(values[index]) / data.steps;
    svg(layer, "line", {
      x1, y1, x2, y2,
      class: values[index] > 0 ? "positive" : "negative",
      "stroke-width": 0.5 * view.radius * share,
      "stroke-opacity": 0.35 + 0.55 * share,
    });
  });
}

function subjectMarks(region) {
  return {
    traced: data.playable && region === regionMenu.selectedIndex,
    unlabelled: !data.labelled.includes(region),
  };
}

// `marks` says which classes a node has, given its number and its value.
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

function traceX(time) {
  const [first, last] = [run.times[0], run.times.at(-1)];
  return TRACE.left + ((TRACE.right - TRACE.left) * (time - first)) / (last - first);
}

function drawTrace() {
  const { left, right, top, bottom } = TRACE;
  const trace = byId("trace");
  const region = regionMenu.selectedIndex;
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
  byId("now").classList.toggle("task", condition === "task");
  cursor.setAttribute("d", `M${traceX(time)} ${TRACE.top}V${TRACE.bottom}`);
}

function drawAll() {
  byId("drawings").replaceChildren();
  means.titles.forEach((title, index) => {
    addPanel(`mean-${index}`)(`${title} mean`, means.graphs[index], means.scale);
  });
  const both = (scale) => scale.map((value) => value.toPrecision(2)).join(" and ");
  const remarks = [`The largest node and the widest edge stand for ${both(means.scale)} in a mean.`];
  byId("playback").hidden = !run;
  if (run) {
    slider.max = run.frames.length - 1;
    drawNow = addPanel("now");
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
  if (!data.playable) runMenu.parentElement.hidden = regionMenu.parentElement.hidden = true;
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
  range.addEventListener("input", draw);
  return stop;
}

async function startCourse({ times, first, labelled, views, graphs }) {
  const [whole, change] = await unpack(graphs);
  const [menu, moment] = ["course-view", "moment"].map(byId);
  let drawWhole, drawChange;
  const draw = () => {
    const index = moment.valueAsNumber;
    drawWhole(`The network at ${times[index]} s`.replace("-", "−"), whole.graphs[index], whole.scale);
    drawChange("Its departure from the mean", change.graphs[index], change.scale);
  };
  const layOut = () => {
    byId("course-drawings").replaceChildren();
    const add = (id, marks) => addPanel(id, "course-drawings", views[menu.value], marks);
    drawWhole = add("course-now", (region) => ({ unlabelled: !labelled.includes(region) }));
    drawChange = add("course-change", (_, share) => ({ above: share > 0, below: share < 0 }));
    draw();
  };
  fillMenu(menu, views.map((view) => view.name));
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
  fillMenu(regionMenu, data.names.map((name, index) => `${index + 1}. ${name}`));
  regionMenu.value = data.firstRegion;
  pause = player(playButton, slider, drawVolume, FRAME_MS);
  await showSubject();
  subjectMenu.addEventListener("change", showSubject);
  runMenu.addEventListener("change", showRun);
  viewMenu.addEventListener("change", drawAll);
  regionMenu.addEventListener("change", drawAll);
  byId("drawings").addEventListener("pointerdown", ({ target }) => {
    if (target.dataset.region === undefined) return;
    regionMenu.value = target.dataset.region;
    drawAll();
  });
}

if (window.DecompressionStream) start();
else (status ?? byId("course-drawings")).textContent = "This section needs a browser from 2023 or later.";
