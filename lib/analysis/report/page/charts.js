// @ts-check
// Charts that know nothing of traces.

/**
 * @typedef {{name: string, points: [x: number, y: number][]}} Series
 *
 * @typedef {object} Axis
 * @property {string} name
 * @property {[place: number, label: string][]} ticks The first and the last are its ends.
 * @property {(place: number) => string} describe
 *
 * @typedef {{name: string, total: number, parts: Map<string, number>}} Stack
 */

const COLOURS = ["#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#b07aa1", "#76b7b2", "#edc948",
  "#9c755f", "#ff9da7", "#2f4b7c"];
const OTHER_COLOUR = "#a5abb3";
const DASHES = ["", "7 4", "2 3"];
const MAX_SERIES = COLOURS.length * DASHES.length;
const MAX_MARKS = 200;
const MAX_TICKS = 10;

/** Whole numbers in full, and others to four figures. @param {number | undefined} value */
function exact(value) {
  if (value === undefined) return "";
  const whole = Number.isInteger(value) || Math.abs(value) >= 1000;
  return value.toLocaleString("en-US", whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
}

/** @param {number} value @param {number} digits */
const brief = (value, digits) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: digits })
  .replace("K", "k").replace("B", "G");

/** A multiple of 1024 as a size is typed. @param {number | string} value */
function asTyped(value) {
  for (const [unit, letter] of /** @type {const} */ ([[2 ** 30, "G"], [2 ** 20, "M"], [2 ** 10, "k"]]))
    if (typeof value === "number" && value && value % unit === 0 && value % 1000) return `${value / unit}${letter}`;
  return String(value);
}

/** @param {number[]} values */
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...(Node | string)} children */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @template {HTMLElement | SVGElement} T @param {T} element @param {string} colour */
function coloured(element, colour) {
  element.style.setProperty("--colour", colour);
  return element;
}

/** @param {[name: string, colour: string][]} entries */
const legend = (entries) => make("div", "legend",
  ...entries.map(([name, colour]) => make("span", "", coloured(make("i", ""), colour), name)));

/** With round steps. @param {string} name @param {number[]} values @param {boolean} withZero @returns {Axis} */
function linearAxis(name, values, withZero = true) {
  const reached = withZero || new Set(values).size < 2 ? [0, ...values] : values;
  const low = reached.reduce((a, b) => Math.min(a, b));
  const high = reached.reduce((a, b) => Math.max(a, b)) || (low ? 0 : 1);
  const rough = Math.max(high - low, Math.abs(high) * 1e-4) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  /** @type {Axis["ticks"]} */
  const ticks = [];
  for (let i = Math.floor(low / step) + 0; i <= Math.ceil(high / step); i++) ticks.push([i * step, brief(i * step, 6)]);
  return { name, ticks, describe: exact };
}

/** Evenly spaced, at 0, 1, 2... @param {string} name @param {string[]} labels @returns {Axis} */
const orderedAxis = (name, labels) =>
  ({ name, ticks: labels.map((label, i) => [i, label]), describe: (place) => labels[place] });

/** @param {Axis} axis @param {number} from @param {number} to @returns {(place: number) => number} */
function scaleOf({ ticks }, from, to) {
  const [low, high] = [ticks[0][0], ticks[ticks.length - 1][0]];
  return (place) => from + (to - from) * (high > low ? (place - low) / (high - low) : 0.5);
}

/**
 * @param {string} caption @param {Series[]} all @param {Axis} x @param {Axis} y
 * @param {{width?: number, steps?: boolean}} style Steps hold each value until the next.
 */
function lineChart(caption, all, x, y, { width = 560, steps = false } = {}) {
  const [height, left, top, bottom] = [270, 60, 28, 42];
  const across = scaleOf(x, left + (steps ? 0 : 14), width - 24);
  const up = scaleOf(y, height - bottom, top);
  const chart = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${y.name} by ${x.name}` },
    shape("text", { x: 0, y: 14 }, y.name),
    shape("text", { x: (left + width) / 2, y: height - 6, "text-anchor": "middle" }, x.name));
  for (const [place, label] of y.ticks)
    chart.append(shape("line", { class: "rule", x1: left, x2: width - 10, y1: up(place), y2: up(place) }),
      shape("text", { x: left - 6, y: up(place) + 4, "text-anchor": "end" }, label));
  for (const [place, label] of x.ticks.filter((_, i) => i % Math.ceil(x.ticks.length / MAX_TICKS) === 0))
    chart.append(shape("text", { x: across(place), y: height - bottom + 17, "text-anchor": "middle" }, label));

  const shown = all.slice(0, MAX_SERIES);
  const colourAt = (/** @type {number} */ i) => COLOURS[i % COLOURS.length];
  const dashAt = (/** @type {number} */ i) => Math.floor(i / COLOURS.length);
  shown.forEach(({ name, points }, i) => {
    const path = points.map(([a, b], k) =>
      k && steps ? `H${across(a)}V${up(b)}` : `${k ? "L" : "M"}${across(a)} ${up(b)}`).join("");
    const group = coloured(shape("g", {},
      shape("path", { class: "series", d: path, "stroke-dasharray": DASHES[dashAt(i)] })), colourAt(i));
    for (const [a, b] of points.length > MAX_MARKS ? [] : steps ? points.slice(0, -1) : points)
      group.append(shape("circle", { class: "mark", cx: across(a), cy: up(b), r: steps ? 2 : 3.5 },
        shape("title", {}, `${name ? `${name}, ` : ""}${x.name} ${x.describe(a)}: ${y.name} ${y.describe(b)}`)));
    chart.append(group);
  });
  const figure = make("figure", "", make("figcaption", "", caption), chart);
  if (shown.some(({ name }) => name))
    figure.append(legend(shown.map(({ name }, i) => [name + ["", " (dashed)", " (dotted)"][dashAt(i)], colourAt(i)])));
  if (all.length > shown.length) figure.append(omitted(shown.length, all.length));
  return figure;
}

/** @param {number} shown @param {number} all */
const omitted = (shown, all) => make("p", "aside", `Only the first ${shown} of ${exact(all)} are shown.`);

/** The largest parts get colours, and the rest are joined. @param {Stack[]} stacks */
function stackChart(stacks) {
  /** @type {Map<string, number>} */
  const weights = new Map();
  for (const { parts, total } of stacks)
    for (const [name, value] of parts) if (value > 0) weights.set(name, (weights.get(name) ?? 0) + value / total);
  const chief = [...weights].sort((a, b) => b[1] - a[1]).slice(0, COLOURS.length).map(([name]) => name);
  /** @type {[string, string][]} */
  const entries = [...weights.keys()].filter((name) => chief.includes(name)).map((name, i) => [name, COLOURS[i]]);
  const longest = largest(stacks.map(({ total }) => total));
  const grid = make("div", "stacks");
  let hasOther = false;
  for (const { name, parts, total } of stacks) {
    const bar = make("div", "stack");
    let rest = total;
    for (const [part, colour] of [...entries, ["other", OTHER_COLOUR]]) {
      const value = colour === OTHER_COLOUR ? rest : (parts.get(part) ?? 0);
      rest -= value;
      if (value < total * 1e-9) continue;
      hasOther ||= colour === OTHER_COLOUR;
      const piece = coloured(make("i", ""), colour);
      piece.style.width = `${(100 * value) / longest}%`;
      piece.title = `${part}: ${exact(value)} (${percent(value, total)})`;
      bar.append(piece);
    }
    grid.append(make("span", "", name), bar, make("span", "", total.toFixed(3)));
  }
  return make("div", "", legend(hasOther ? [...entries, ["other", OTHER_COLOUR]] : entries), grid);
}

/** @param {string} corner @param {number} size @param {(row: number, column: number) => number} at */
function matrixChart(corner, size, at) {
  const indexes = [...Array(size).keys()];
  const most = largest(indexes.flatMap((row) => indexes.map((column) => at(row, column))));
  const rows = indexes.map((row) => make("tr", "", make("th", "", String(row)), ...indexes.map((column) => {
    const value = at(row, column);
    const cell = make("td", "", value && size <= 16 ? brief(value, 3) : "");
    cell.style.setProperty("--warmth", String(most ? value / most : 0));
    cell.title = `${row} to ${column}: ${exact(value)}`;
    return cell;
  })));
  const headings = [corner, ...indexes.map(String)].map((label) => make("th", "", label));
  return make("table", "matrix", ...tableParts(headings, rows));
}
