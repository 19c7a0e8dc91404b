// @ts-check
// Appended to a profile's page by profile.bats: uses it as a person would, and writes down what
// it then shows, one fact a line.
"use strict";

/** @param {string} selector */
const all = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
/** @param {string} selector @param {string} text */
const labelled = (selector, text) => all(selector).filter((it) => it.textContent === text)[0];
const names = () => all("#functions td:last-child").map((cell) => cell.textContent);

/** @param {string} id @param {string} value @param {string} event */
function enter(id, value, event) {
  const field = /** @type {HTMLInputElement} */ (document.getElementById(id));
  field.value = value;
  field.dispatchEvent(new Event(event));
}

/** @param {string} name */
function flameShare(name) {
  const width = labelled("#flame button", name).getBoundingClientRect().width;
  return Math.round((100 * width) / all("#flame")[0].getBoundingClientRect().width);
}

const seen = [`scripts ${document.scripts.length}`, `first ${names()[0]}`];
seen.push(`hottest ${names()[0] === all("#detail h2")[0].textContent}`);
seen.push(`flame ${flameShare("sum_by_columns")}`);

labelled("#flame button", "sum_by_rows").click();
seen.push(`zoomed ${flameShare("sum_by_rows")} ${all("#detail h2")[0].textContent}`);
seen.push(`source ${all("#detail .source")[0].textContent?.includes("sum += matrix[row][column]")}`);
seen.push(`code ${all("#detail .code")[0].textContent?.includes("! taken 65,280")}`);

labelled("#functions th button", "function").click();
seen.push(`by name ${names().join() === names().sort().join()}`);

labelled("#functions th button", "own").click();
enter("metric", "stores", "change");
seen.push(`most stores ${names()[0]}`);

enter("find", "SUM_BY", "input");
seen.push(`found ${names().sort().join()}`);

document.body.textContent = `\n${seen.join("\n")}\n`;
