// @ts-check
"use strict";

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

const data = JSON.parse(byId("data").textContent ?? "");

/**
 * Strings become text nodes, so nothing from a guest is ever read as markup.
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** @param {string} label @param {() => void} action */
function button(label, action) {
  const element = make("button", "", label);
  element.addEventListener("click", action);
  return element;
}

/** @param {HTMLElement[]} headings @param {HTMLElement[]} rows */
function tableParts(headings, rows) {
  const body = make("tbody", "");
  for (const row of rows) body.append(row);
  return [make("thead", "", make("tr", "", ...headings)), body];
}

/** @param {number} part @param {number} whole */
const percent = (part, whole) => `${(whole ? (100 * part) / whole : 0).toFixed(1)}%`;
