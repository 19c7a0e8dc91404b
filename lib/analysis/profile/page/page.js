// @ts-check
"use strict";

/**
 * @typedef {number[]} Costs In the order of Profile.metrics, without the zeros at the end.
 * @typedef {[kind: string, place: string, text: string, costs: Costs | null]} ListingLine
 * @typedef {[caller: number, callee: number, count: number, costs: Costs]} Call
 *
 * @typedef {object} Routine
 * @property {string} name
 * @property {Costs} own
 * @property {Costs} inclusive
 * @property {ListingLine[]} [source]
 * @property {ListingLine[]} [code]
 *
 * @typedef {object} Profile
 * @property {[string, string][]} facts
 * @property {[string, string][]} notes
 * @property {string[]} metrics
 * @property {string[]} shown
 * @property {string[]} treeMetrics
 * @property {Costs} totals
 * @property {Routine[]} functions
 * @property {Call[]} calls
 * @property {number[][]} tree Nodes from 1 on: parent, function, then own costs by treeMetrics.
 *
 * @typedef {object} Frame
 * @property {number} routine An index into Profile.functions, or -1 for the root.
 * @property {Frame | null} parent
 * @property {Frame[]} children
 * @property {number[]} totals By treeMetrics, with its children.
 *
 * @typedef {object} Column
 * @property {string} name
 * @property {(index: number) => number | string} value
 * @property {(index: number) => HTMLElement} cell
 */

const MAX_ROWS = 2000;
const NARROWEST_FRAME = 0.001;

/** @type {Profile} */
const profile = data;

/** @param {Costs} costs @param {string} metric */
const amount = (costs, metric) => costs[profile.metrics.indexOf(metric)] ?? 0;
/** @param {number} count */
const countCell = (count) => make("td", "", count ? count.toLocaleString("en-US") : "");

/** @returns {Frame} */
function buildTree() {
  /** @type {Frame[]} */
  const frames = [{ routine: -1, parent: null, children: [], totals: [] }];
  for (const [parent, routine, ...totals] of profile.tree) {
    frames.push({ routine, parent: frames[parent], children: [], totals });
    frames[parent].children.push(frames[frames.length - 1]);
  }
  for (const { parent, totals } of frames.slice(1).reverse())
    if (parent) parent.totals = totals.map((total, i) => total + (parent.totals[i] ?? 0));
  return frames[0];
}

const callCounts = profile.functions.map(() => 0);
for (const [, callee, count] of profile.calls) callCounts[callee] += count;

const view = {
  metric: profile.metrics[0],
  find: "",
  zoom: buildTree(),
  sortBy: "own",
  ascending: false,
  chosen: -1,
};

/** @param {string} name */
const isFound = (name) => name.toLowerCase().includes(view.find.toLowerCase());
const shownMetrics = () => [...new Set([...profile.shown, view.metric])];

/** @param {Costs} costs */
function shareCell(costs) {
  const share = percent(amount(costs, view.metric), amount(profile.totals, view.metric));
  const cell = make("td", "share", share);
  cell.style.setProperty("--share", share);
  return cell;
}

// ---- The flame graph ----

/** A warm colour that a name always gets. @param {string} name */
const hueOf = (name) => 8 + [...name].reduce((sum, c) => (sum * 31 + c.charCodeAt(0)) % 43, 0);

/** @param {Frame} frame @param {number} depth @param {number} left @param {number} width */
function frameButton(frame, depth, left, width) {
  const name = profile.functions[frame.routine]?.name ?? "all";
  const element = button(name, () => {
    view.zoom = frame;
    if (frame.routine >= 0) view.chosen = frame.routine;
    draw();
  });
  const metric = flameMetric();
  const total = frame.totals[profile.treeMetrics.indexOf(metric)] ?? 0;
  const share = percent(total, amount(profile.totals, metric));
  element.title = `${name}\n${total.toLocaleString("en-US")} ${metric}, ${share}`;
  element.classList.toggle("found", view.find !== "" && isFound(name));
  element.style.cssText = `left: ${100 * left}%; width: ${100 * width}%; --depth: ${depth}`;
  element.style.setProperty("--hue", String(hueOf(name)));
  return element;
}

const flameMetric = () =>
  profile.treeMetrics.includes(view.metric) ? view.metric : profile.treeMetrics[0];

function drawFlame() {
  const metric = profile.treeMetrics.indexOf(flameMetric());
  const flame = byId("flame");
  const above = [];
  for (let frame = view.zoom.parent; frame; frame = frame.parent) above.unshift(frame);
  flame.replaceChildren(...above.map((frame, depth) => frameButton(frame, depth, 0, 1)));
  for (const element of flame.children) element.classList.add("above");

  const pending = [{ frame: view.zoom, depth: above.length, left: 0, width: 1 }];
  for (const { frame, depth, left, width } of pending) {
    flame.append(frameButton(frame, depth, left, width));
    flame.style.setProperty("--rows", String(depth + 1));
    let next = left;
    for (const child of [...frame.children].sort((a, b) => b.totals[metric] - a.totals[metric])) {
      const share = child.totals[metric] / view.zoom.totals[metric];
      if (share >= NARROWEST_FRAME)
        pending.push({ frame: child, depth: depth + 1, left: next, width: share });
      next += share;
    }
  }
  byId("flame-caption").textContent = `width is ${flameMetric()}; click to zoom`;
}

// ---- The table of functions ----

/** @param {number} index */
function nameCell(index) {
  const choose = () => {
    view.chosen = index;
    draw();
    byId("detail").scrollIntoView();
  };
  return make("td", "", button(profile.functions[index].name, choose));
}

/** @returns {Column[]} */
function functionColumns() {
  const { functions } = profile;
  /** @type {(name: "own" | "inclusive") => Column} */
  const share = (name) => ({
    name,
    value: (i) => amount(functions[i][name], view.metric),
    cell: (i) => shareCell(functions[i][name]),
  });
  /** @type {(name: string, value: (index: number) => number) => Column} */
  const count = (name, value) => ({ name, value, cell: (i) => countCell(value(i)) });
  /** @param {number} i */
  const cpi = (i) =>
    amount(functions[i].own, "cycles") / (amount(functions[i].own, "instructions") || Infinity);
  /** @type {Column} */
  const cpiColumn = { name: "CPI", value: cpi, cell: (i) => make("td", "", cpi(i).toFixed(2)) };
  const timed = profile.metrics.includes("cycles") && profile.metrics.includes("instructions");
  return [
    share("own"),
    share("inclusive"),
    ...shownMetrics().map((metric) => count(metric, (i) => amount(functions[i].own, metric))),
    ...(timed ? [cpiColumn] : []),
    count("calls", (i) => callCounts[i]),
    { name: "function", value: (i) => functions[i].name, cell: nameCell },
  ];
}

/** @param {Column} column */
function sortingHeading({ name }) {
  const sort = () => {
    view.ascending = view.sortBy === name ? !view.ascending : name === "function";
    view.sortBy = name;
    drawFunctions();
  };
  const heading = make("th", "", button(name, sort));
  if (view.sortBy === name)
    heading.setAttribute("aria-sort", view.ascending ? "ascending" : "descending");
  return heading;
}

function drawFunctions() {
  const columns = functionColumns();
  const { value } = columns.find((column) => column.name === view.sortBy) ?? columns[0];
  const direction = view.ascending ? 1 : -1;
  const order = [...profile.functions.keys()]
    .filter((i) => profile.functions[i].inclusive.length && isFound(profile.functions[i].name))
    .sort((a, b) => direction * (Number(value(a) > value(b)) - Number(value(a) < value(b))));
  const rows = order
    .slice(0, MAX_ROWS)
    .map((i) => make("tr", i === view.chosen ? "chosen" : "", ...columns.map((c) => c.cell(i))));
  if (order.length > MAX_ROWS) {
    const blanks = columns.slice(1).map(() => make("td", ""));
    rows.push(make("tr", "", ...blanks, make("td", "", `${order.length - MAX_ROWS} more`)));
  }
  byId("functions").replaceChildren(...tableParts(columns.map(sortingHeading), rows));
}

// ---- One function ----

/**
 * @param {string} title @param {string} className
 * @param {string[]} names @param {HTMLElement[]} rows
 */
function titledTable(title, className, names, rows) {
  const parts = tableParts(names.map((name) => make("th", "", name)), rows);
  const table = make("div", "scroll", make("table", className, ...parts));
  return rows.length ? [make("h3", "", title), table] : [];
}

/** @param {Costs} costs */
const costCells = (costs) => shownMetrics().map((metric) => countCell(amount(costs, metric)));

/** @param {string} title @param {0 | 1} end The end of a call at which the chosen function is. */
function relatives(title, end) {
  const rows = profile.calls
    .filter((call) => call[end] === view.chosen)
    .sort((a, b) => amount(b[3], view.metric) - amount(a[3], view.metric))
    .map(([caller, callee, count, costs]) => {
      const other = nameCell(end ? caller : callee);
      return make("tr", "", shareCell(costs), ...costCells(costs), countCell(count), other);
    });
  return titledTable(title, "calls", ["share", ...shownMetrics(), "calls", "function"], rows);
}

/** @param {string} title @param {string} place @param {ListingLine[]} lines */
function listing(title, place, lines) {
  const costOf = (/** @type {ListingLine} */ line) => amount(line[3] ?? [], view.metric);
  const hottest = lines.reduce((most, line) => Math.max(most, costOf(line)), 1);
  const rows = lines.map(([kind, at, text, costs]) => {
    const last = make("td", "", kind === "gap" ? "..." : text);
    const row = make("tr", kind, ...costCells(costs ?? []), make("td", "", at), last);
    row.style.setProperty("--warmth", String(amount(costs ?? [], view.metric) / hottest));
    return row;
  });
  return titledTable(title, `listing ${title.toLowerCase()}`, [...shownMetrics(), place, ""], rows);
}

function drawDetail() {
  const routine = profile.functions[view.chosen];
  if (!routine) return;
  const omitted = "Its code is not in this page. Use --top 0 to include the code of every function.";
  byId("detail").replaceChildren(
    make("h2", "", routine.name),
    ...listing("Source", "line", routine.source ?? []),
    ...relatives("Called from", 1),
    ...relatives("Calls", 0),
    ...(routine.code ? listing("Code", "pc", routine.code) : [make("p", "", omitted)]),
  );
}

// ---- The page ----

function draw() {
  drawFlame();
  drawFunctions();
  drawDetail();
}

function start() {
  for (const [label, text] of profile.facts) {
    if (label === "Program") document.title = byId("title").textContent = `Profile of ${text}`;
    else byId("facts").append(make("dt", "", label), make("dd", "", text));
  }
  for (const [label, text] of profile.notes)
    byId("facts").append(make("dt", "note", label), make("dd", "", text));

  const metric = /** @type {HTMLSelectElement} */ (byId("metric"));
  metric.append(...profile.metrics.map((name) => new Option(name, name)));
  metric.addEventListener("change", () => {
    view.metric = metric.value;
    draw();
  });
  const find = /** @type {HTMLInputElement} */ (byId("find"));
  find.addEventListener("input", () => {
    view.find = find.value;
    draw();
  });

  const own = profile.functions.map((routine) => amount(routine.own, view.metric));
  view.chosen = own.indexOf(own.reduce((most, cost) => Math.max(most, cost), 0));
  draw();
}

start();
