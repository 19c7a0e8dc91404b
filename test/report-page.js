// @ts-check
// Appended to a report's page by report.bats: uses it as a person would, and writes down what it
// then shows, one fact a line.
"use strict";

/** @param {string} selector */
const all = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
/** @param {string} selector */
const texts = (selector) => all(selector).map((element) => element.textContent);
/** @param {Element} element */
const widthOf = (element) => element.getBoundingClientRect().width;

/** @param {string} section @param {number} index @param {string} value */
function choose(section, index, value) {
  const select = /** @type {HTMLSelectElement} */ (all(`#${section} select`)[index]);
  select.value = value;
  select.dispatchEvent(new Event("change"));
}

const seen = [`scripts ${document.scripts.length}`, `title ${document.title}`];
seen.push(`sections ${all("section").map(({ id }) => id).join(" ")}`);
seen.push(...all("#figures tr").map((row) => `figures ${[...row.children].map((cell) => cell.textContent).join(" ")}`));
seen.push(...texts("#facts dd").map((text) => `note ${text}`));
seen.push(...texts("#commands pre").map((text) => `command ${text?.replace(/\n/g, "; ")}`));
seen.push(...texts("#curves .mark").map((text) => `curve ${text}`));
seen.push(...all("#traffic td").map(({ title }) => `traffic ${title}`));

for (const bar of all(".stack")) {
  const pieces = /** @type {HTMLElement[]} */ ([...bar.children]);
  const whole = pieces.reduce((sum, piece) => sum + widthOf(piece), 0);
  seen.push(`cpi ${bar.previousSibling?.textContent} ${bar.nextSibling?.textContent} ${Math.round(whole / widthOf(bar) * 100)}`);
  for (const piece of pieces)
    seen.push(`stack ${bar.previousSibling?.textContent} ${piece.title.split(":")[0]} ${Math.round((100 * widthOf(piece)) / whole)}`);
}
if (all("#phases").length) {
  choose("phases", 0, "cycles");
  seen.push(...texts("#phases .mark").map((text) => `phase ${text}`));
}
if (all("#sweep-0").length) {
  choose("sweep-0", 0, "l1d.misses");
  seen.push(...texts("#sweep-0 .mark").map((text) => `point ${text}`));
  choose("sweep-0", 1, "l1d.ways");
  choose("sweep-0", 2, "fitted to each");
  seen.push(`lines ${texts("#sweep-0 .legend span").join(" ")}`);
}
seen.push(`broken ${/NaN|undefined|Infinity/.test(all("main")[0].innerHTML)}`);
seen.push(`overflows ${document.documentElement.scrollWidth > innerWidth}`);

document.body.textContent = `\n${seen.join("\n")}\n`;
