// Words, numbers and elements. Text only ever enters the page as a text node.
const { text } = data;

const fill = (sentence, fields) => sentence.replace(/\{(\w+)\}/g, (_, name) => fields[name]);

const formats = [0, 1, 2, 3].map(
  (digits) =>
    new Intl.NumberFormat(data.lang === "fr" ? "fr-FR" : "en-GB", {
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
    }),
);
const number = (value, digits = 0) => formats[digits].format(value);
const people = (value) => number(value, value > 0 && value < 1 ? 1 : 0);
const reach = (value) => number(value, [1, 10, 100].filter((limit) => value < limit).length);
const price = (value) => fill(text.price, { value: number(value) });
const priceLabel = ({ estimated }) => (estimated ? text.estimated_price : text.theme_price);

function percent(share) {
  const points = 100 * share;
  let value = number(points);
  if (points > 0 && points < 0.5) value = "<\u00a01";
  if (points >= 99.5 && points < 99.99) value = ">\u00a099";
  return fill(text.percent, { value });
}

/** Make an element from "tag.class.class", its properties, and its children. */
function el(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  const { style, data: dataset, ...rest } = properties ?? {};
  node.classList.add(...classes.map((name) => `nh-${name}`));
  Object.assign(node, rest);
  Object.assign(node.style, style);
  Object.assign(node.dataset, dataset);
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child);
const show = (parent, ...children) => parent.replaceChildren(...present(children));
const px = (value) => `${value}px`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

/** A site's numbered disc, or a competitor's diamond. */
function badge(site) {
  const style = { background: site.colour, color: site.ink, fontSize: site.number > 99 ? "7px" : site.number > 9 ? "9px" : "" };
  return el(site.ours ? "span.badge" : "span.diamond", { style }, site.ours && `${site.number}`);
}

/** A table of [label, value] pairs. Pairs that are false are left out. */
function facts(pairs) {
  const row = ([label, value]) => [el("dt", null, label), el("dd", null, value)];
  return el("dl.facts", null, pairs.filter(Boolean).map(row));
}
