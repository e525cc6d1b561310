// What the other scripts share. They are joined into one module, in the order of src/html/mod.rs.
// Text from a log reaches the page through `textContent` only.

/**
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {HTMLElement}
 */
function part(selector, within = document) {
  const found = within.querySelector(selector);
  if (!found) throw new Error(`the page has no ${selector}`);
  return /** @type {HTMLElement} */ (found);
}

/**
 * Appends a new element to `parent`.
 * @param {Element} parent
 * @param {string} tag
 * @param {string} [className]
 * @param {string} [text]
 */
function add(parent, tag, className = "", text = "") {
  const element = document.createElement(tag);
  element.className = className;
  element.textContent = text;
  return parent.appendChild(element);
}

/**
 * Makes `element` cover `span` of an axis that is `length` long.
 * @param {HTMLElement} element
 * @param {Span} span
 * @param {number} length
 */
function place(element, { start, end }, length) {
  element.style.left = `${(100 * start) / length}%`;
  element.style.width = `${(100 * (end - start)) / length}%`;
  return element;
}

/** @param {number} number */
function grouped(number) {
  return number.toLocaleString("en-US");
}

/**
 * The first of `items` whose `cost` is least.
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => number} cost
 * @returns {Item | undefined}
 */
function cheapest(items, cost) {
  return items.reduce((best, item) => (cost(item) < cost(best) ? item : best), items[0]);
}

/**
 * Shows the tooltip below the point (x, bottom), or above (x, top) if there is no room.
 * @param {string} title
 * @param {[string, string][]} rows
 * @param {{ x: number, top: number, bottom: number }} anchor
 */
function showTip(title, rows, { x, top, bottom }) {
  const margin = 8;
  const tip = part("#tip");
  tip.replaceChildren();
  add(tip, "strong", "", title);
  const list = add(tip, "dl");
  for (const [term, text] of rows) {
    add(list, "dt", "", term);
    add(list, "dd", "", text);
  }
  tip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tip;
  const rightmost = document.documentElement.clientWidth - width - margin;
  const fitsBelow = bottom + height + 2 * margin < innerHeight;
  tip.style.left = `${scrollX + Math.max(margin, Math.min(x - width / 2, rightmost))}px`;
  tip.style.top = `${scrollY + (fitsBelow ? bottom + margin : top - height - margin)}px`;
}

function hideTip() {
  part("#tip").hidden = true;
}
