// @ts-check

/**
 * @typedef {Record<string, number>} Stats
 * @typedef {{start: number[], stats: Record<string, number[]>}} Intervals
 * @typedef {{tool: string, machine: string, stats: Stats, notes: string[], intervals?: Intervals, traffic?: number[][]}} Stage
 * @typedef {{name: string, stages: Stage[], script: string, failure: string}} Run
 *
 * @typedef {object} Point
 * @property {string} trace
 * @property {Record<string, number | string>} values
 * @property {string} command
 * @property {string} error Empty unless it failed.
 * @property {Stats} stats
 * @property {string[]} notes
 * @property {Intervals} [intervals]
 * @property {number[][]} [traffic]
 *
 * @typedef {{name: string, points: Point[], script: string}} Sweep
 * @typedef {{title: string, version: string, runs: Run[], sweeps: Sweep[]}} Collection
 *
 * @typedef {{name: string, stages: Stage[], notes: string[]}} Result A run, or a point that succeeded.
 */

const MAX_RESULTS = 500;
const MAX_PANELS = 60;
const MAX_NODES = 256;
const CHIEF_STATS = ["cpi", "ipc", "cycles", "l1d.miss_ratio", "l1.miss_ratio", "l2.miss_ratio", "instructions"];
const SCALES = ["shared, from zero", "fitted to each"];

/** @type {Collection} */
const collection = data;

/** @template T @param {T[]} items */
const distinct = (items) => [...new Set(items)];

/** @template T @param {T[]} items @param {(item: T) => string} keyOf */
function groups(items, keyOf) {
  /** @type {Map<string, T[]>} */
  const found = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!found.get(key)?.push(item)) found.set(key, [item]);
  }
  return [...found];
}

/** @param {Point} point @param {string} [except] */
const settingsOf = (point, except) => Object.entries(point.values)
  .filter(([name]) => name !== except).map(([name, value]) => `${name}=${asTyped(value)}`).join(" ");

/** @param {Point} point */
const pointName = (point) => `${point.trace} ${settingsOf(point)}`.trim();

/** @type {Result[]} */
const results = [
  ...collection.runs.map(({ name, stages, failure }) =>
    ({ name, stages, notes: [failure, ...stages.flatMap(({ notes }) => notes)].filter(Boolean) })),
  ...collection.sweeps.flatMap((sweep) => sweep.points.filter(({ error }) => !error).map((point) => ({
    name: (collection.sweeps.length > 1 ? `${sweep.name}: ` : "") + pointName(point),
    stages: [{ ...point, tool: "", machine: "" }],
    notes: point.notes,
  }))),
];

/**
 * From the last stage that has it. A profile comes last in preference, as it sums cycles over
 * threads.
 * @param {Result} result @param {string} name
 */
function statOf(result, name) {
  const having = result.stages.filter(({ stats }) => Object.hasOwn(stats, name));
  return (having.findLast(({ tool }) => tool !== "profile") ?? having.at(-1))?.stats[name];
}

/** The chief ones come first. @param {object[]} objects */
function namesIn(objects) {
  const names = new Set();
  for (const object of objects) for (const name of Object.keys(object)) names.add(name);
  return distinct([...CHIEF_STATS.filter((name) => names.has(name)), ...names]);
}

/** @param {string} id @param {string} heading @param {string} hint @param {...(Node | string)} children */
function addSection(id, heading, hint, ...children) {
  const section = make("section", "", make("h2", "", heading, make("small", "", hint)), ...children);
  section.id = id;
  byId("sections").append(section);
}

/**
 * Menus, and under them what `draw` makes of their choices.
 * @param {[label: string, choices: string[]][]} menus @param {(...chosen: string[]) => (Node | string)[]} draw
 */
function chooser(menus, draw) {
  const view = make("div", "");
  const selects = menus.map(([, choices]) => {
    const select = document.createElement("select");
    for (const choice of choices) select.append(new Option(choice, choice));
    return select;
  });
  const update = () => view.replaceChildren(...draw(...selects.map(({ value }) => value)));
  for (const select of selects) select.addEventListener("change", update);
  update();
  return make("div", "", make("p", "", ...selects.map((select, i) => make("label", "", menus[i][0], select))), view);
}

/** @template T @param {T[]} items @param {number} most @param {(shown: T[]) => Node} draw */
const atMost = (items, most, draw) =>
  [draw(items.slice(0, most)), items.length > most ? omitted(most, items.length) : ""];

function showNotes() {
  const failed = collection.sweeps.flatMap(({ points }) => points).filter(({ error }) => error);
  const lines = [
    ...groups(failed, ({ error }) => error).map(([error, points]) => ["Failed", error, points.map(pointName)]),
    ...groups(results.flatMap(({ name, notes }) => distinct(notes).map((note) => [note, name])), ([note]) => note)
      .map(([note, pairs]) => ["Note", note, pairs.length < results.length ? pairs.map(([, name]) => name) : []]),
  ];
  for (const [kind, text, names] of /** @type {[string, string, string[]][]} */ (lines.slice(0, MAX_PANELS))) {
    const whose = names.slice(0, 3).join("; ") + (names.length > 3 ? `; and ${names.length - 3} more` : "");
    byId("facts").append(make("dt", "note", kind), make("dd", "", text, make("small", "", whose)));
  }
  if (lines.length > MAX_PANELS) byId("facts").after(omitted(MAX_PANELS, lines.length));
}

function showFigures() {
  const names = namesIn(results.flatMap(({ stages }) => stages.map(({ stats }) => stats)));
  const chief = names.filter((name) => CHIEF_STATS.includes(name));
  const machineOf = (/** @type {Result} */ { stages }) => stages.findLast(({ machine }) => machine)?.machine ?? "";
  const last = results.some(machineOf) ? "machine" : "";
  if (!names.length) return;
  addSection("figures", "Figures", "each statistic comes from the last model that reports it",
    chooser([["Also show", ["", ...names.slice(chief.length)]]], (extra) => {
      const columns = extra ? [...chief, extra] : chief;
      const headings = [make("th", "text", "run"), ...[...columns, last].map((name) => make("th", "", name))];
      return atMost(results, MAX_RESULTS, (shown) => make("div", "scroll", make("table", "", ...tableParts(headings,
        shown.map((result) => make("tr", "", make("td", "text", result.name),
          ...columns.map((name) => make("td", "", exact(statOf(result, name)))), make("td", "", machineOf(result))))))));
    }));
}

/** One panel for each trace. @param {Point[]} points @param {string} stat @param {string} variable @param {boolean} shared */
function sweepPanels(points, stat, variable, shared) {
  const valueOf = (/** @type {Point} */ point) => (variable === "trace" ? point.trace : point.values[variable]);
  const usable = points.filter((point) => Object.hasOwn(point.stats, stat) && valueOf(point) !== undefined);
  if (!usable.length) return [];
  const values = distinct(points.map(valueOf)).filter((value) => value !== undefined);
  if (values.every((value) => typeof value === "number")) values.sort((a, b) => Number(a) - Number(b));
  const places = new Map(values.map((value, i) => [value, i]));
  const x = orderedAxis(variable, values.map(asTyped));
  const yOf = (/** @type {Point[]} */ own) => linearAxis(stat, (shared ? usable : own).map(({ stats }) => stats[stat]), shared);
  const panels = groups(usable, ({ trace }) => (variable === "trace" ? "" : trace));
  return atMost(panels, MAX_PANELS, (shown) => make("div", "panels", ...shown.map(([trace, own]) =>
    lineChart(trace, groups(own, (point) => settingsOf(point, variable)).map(([name, line]) => ({
      name,
      points: line.map((point) => /** @type {[number, number]} */ ([places.get(valueOf(point)), point.stats[stat]]))
        .sort((a, b) => a[0] - b[0]),
    })), x, yOf(own)))));
}

/** @param {Sweep} sweep @param {number} index */
function showSweep({ name, points }, index) {
  const stats = namesIn(points.map((point) => point.stats));
  const variables = [...distinct(points.flatMap(({ values }) => Object.keys(values))), "trace"];
  if (stats.length)
    addSection(`sweep-${index}`, "Sweep", name,
      chooser([["Plot", stats], ["against", variables], ["Scale", SCALES]],
        (stat, variable, scale) => sweepPanels(points, stat, variable, scale === SCALES[0])));
}

/**
 * From the last stage that charged its cycles to causes. Threads that run at the same time charge
 * more cycles than elapse, so their causes are scaled to make the stack as long as the CPI.
 * @param {Result} result @returns {Stack[]}
 */
function stackOf({ name, stages }) {
  const partsOf = (/** @type {Stats} */ stats, /** @type {RegExp} */ pattern) =>
    Object.entries(stats).filter(([key]) => pattern.test(key));
  const stats = stages.findLast((stage) => partsOf(stage.stats, /^(cycles|time)\.[^.]+$/).length)?.stats;
  if (!stats?.instructions || !stats.cycles) return [];
  const causes = partsOf(stats, /^cycles\.[^.]+$/);
  const charged = causes.length ? causes : partsOf(stats, /^time\.[^.]+$/);
  const whole = Math.max(charged.reduce((sum, [, cycles]) => sum + cycles, 0), stats.cycles);
  const total = stats.cycles / stats.instructions;
  const parts = new Map(charged.map(([key, cycles]) => [key.split(".")[1], (total * cycles) / whole]));
  return total > 0 ? [{ name, parts, total }] : [];
}

function showStacks() {
  const stacks = results.flatMap(stackOf);
  if (stacks.length)
    addSection("stacks", "CPI stacks", "cycles per instruction, divided by cause",
      ...atMost(stacks, MAX_RESULTS, stackChart));
}

/** The last value is given again at the end of its interval. @param {Result} result @param {string} stat @returns {Series[]} */
function phasesOf({ name, stages }, stat) {
  const intervals = stages.findLast((stage) => stage.intervals && Object.hasOwn(stage.intervals.stats, stat))?.intervals;
  if (!intervals) return [];
  const { start, stats } = intervals;
  const last = start.length - 1;
  const ends = [...start, start[last] + (stats.instructions?.[last] ?? 0)];
  return [{ name, points: ends.map((at, i) => [at, stats[stat][Math.min(i, last)]]) }];
}

function showPhases() {
  const names = namesIn(results.flatMap(({ stages }) => stages.map(({ intervals }) => intervals?.stats ?? {})));
  if (!names.length) return;
  addSection("phases", "Phases", "from --interval", chooser([["Plot", names]], (stat) => {
    const series = results.flatMap((result) => phasesOf(result, stat));
    const along = (/** @type {number} */ i) => series.slice(0, MAX_SERIES).flatMap(({ points }) => points.map((point) => point[i]));
    return [lineChart("", series, linearAxis("instructions", along(0)), linearAxis(stat, along(1)), { width: 1160, steps: true })];
  }));
}

function showCurves() {
  const curves = results.flatMap(({ name, stages }) => {
    const stats = stages.findLast((stage) => stage.stats["curve.accesses"] > 0)?.stats ?? {};
    const found = Object.entries(stats).filter(([key]) => /^curve\.\d+\.misses$/.test(key))
      .map(([key, misses]) => [misses, Number(key.split(".")[1])]);
    return found.length ? [{ name, stats, found }] : [];
  });
  if (!curves.length) return;
  const sizes = distinct(curves.flatMap(({ found }) => found.map(([, bytes]) => bytes))).sort((a, b) => a - b);
  /** @type {Series[]} */
  const series = curves.map(({ name, stats, found }) =>
    ({ name, points: found.map(([misses, bytes]) => [sizes.indexOf(bytes), misses / stats["curve.accesses"]]) }));
  const y = linearAxis("miss ratio", series.flatMap(({ points }) => points.map(([, ratio]) => ratio)));
  addSection("curves", "Miss curves", "fully associative, LRU",
    lineChart("", series, orderedAxis("bytes", sizes.map(asTyped)), y, { width: 1160 }));
}

function showTraffic() {
  const matrices = results.map(({ name, stages }) => ({ name, rows: stages.findLast(({ traffic }) => traffic)?.traffic ?? [] }))
    .filter(({ rows }) => rows.length);
  if (!matrices.length) return;
  const panel = (/** @type {typeof matrices[0]} */ { name, rows }) => make("figure", "", make("figcaption", "", name),
    ...atMost(rows, MAX_NODES, (shown) =>
      make("div", "scroll", matrixChart("from \\ to", shown.length, (from, to) => shown[from][to]))));
  addSection("traffic", "NUMA traffic", "bytes between nodes",
    ...atMost(matrices, MAX_PANELS, (shown) => make("div", "panels", ...shown.map(panel))));
}

function showCommands() {
  const blocks = [...collection.runs, ...collection.sweeps].flatMap(({ name, script }) =>
    [make("h3", "", name), make("pre", "", script)]);
  addSection("commands", "Commands that repeat it", `this page is from tracepipe ${collection.version}`, ...blocks);
}

if (collection.title) byId("title").textContent = document.title = collection.title;
showNotes();
showFigures();
collection.sweeps.forEach(showSweep);
showStacks();
showPhases();
showCurves();
showTraffic();
showCommands();
