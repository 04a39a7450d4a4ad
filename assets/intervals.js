// Draws intervals against a zero line; present/charts/light.py makes its data.
// Words are HTML, so they wrap on a phone, and they only ever enter as text. The bars are a few stretched paths.

const SIZE = 1000;

function add(parent, tag, className, text) {
  const node = parent.appendChild(document.createElement(tag));
  node.className = className;
  if (text) node.textContent = text;
  return node;
}

function shape(parent, tag, attributes) {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

const percent = (share) => `${100 * share}%`;

// `row` and `value` are shares of their axes.
function point(chart, row, value) {
  const [x, y] = chart.upright ? [row, 1 - value] : [value, row];
  return `${(SIZE * x).toFixed(2)} ${(SIZE * y).toFixed(2)}`;
}

function box(chart, first, last, low, high) {
  const corners = [
    [first, low],
    [last, low],
    [last, high],
    [first, high],
  ];
  return `M${corners.map(([row, value]) => point(chart, row, value)).join("L")}Z`;
}

function bar(chart, i) {
  const half = chart.thickness[i] / 2;
  return box(chart, chart.place[i] - half, chart.place[i] + half, chart.low[i], chart.high[i]);
}

function drawBars(svg, chart) {
  const across = (value) => `M${point(chart, 0, value)}L${point(chart, 1, value)}`;
  svg.replaceChildren();
  shape(svg, "path", { class: "grid", d: chart.ticks.map(([value]) => across(value)).join("") });
  if (chart.small) shape(svg, "path", { class: "small", d: box(chart, 0, 1, ...chart.small) });
  for (const { rows, colour, cap } of chart.sides) {
    shape(svg, "path", { class: "bars", fill: colour, d: rows.map((i) => bar(chart, i)).join("") });
    const known = rows.filter((i) => chart.estimate[i] !== null);
    const d = known.map((i) => `M${point(chart, chart.place[i], chart.estimate[i])}h0.001`).join("");
    shape(svg, "path", { class: "dots", stroke: colour, "stroke-linecap": cap, d });
  }
  shape(svg, "path", { class: "zero", d: across(0.5) });
  if (chart.chosen !== null) shape(svg, "path", { class: "outline", d: bar(chart, chart.chosen) });
  shape(svg, "path", { class: "outline pointed" });
}

function drawWords(root, chart) {
  const part = (name, text = "") => {
    const node = root.querySelector(`:scope > .${name}`) ?? add(root, "div", name);
    node.textContent = text;
    return node;
  };
  const [below, above] = chart.directions;
  part("title", chart.title);
  part("below", `${chart.upright ? "↓" : "←"} ${below}`);
  part("above", chart.upright ? `↑ ${above}` : `${above}\u00a0→`);
  const [ticks, names, legend] = [part("ticks"), part("names"), part("legend")];
  ticks.setAttribute("aria-hidden", "true");
  for (const [value, text] of chart.ticks) {
    add(ticks, "span", "", text).style[chart.upright ? "bottom" : "left"] = percent(value);
  }
  for (let i = 0; i < chart.named; i++) {
    add(names, "span", chart.lead && !i ? "first" : "", chart.labels[i]).style.top = percent(chart.place[i]);
  }
  if (chart.rowTitle) add(legend, "span", "", chart.rowTitle);
  for (const [name, colour, kind] of chart.legend) {
    add(legend, "span", `key ${kind}`, name).style.setProperty("--colour", colour);
  }
}

function nearest(chart, area, event) {
  const { left, top, width, height } = area.getBoundingClientRect();
  const share = chart.upright ? (event.clientX - left) / width : (event.clientY - top) / height;
  const distance = (i) => Math.abs(chart.place[i] - share);
  return chart.place.reduce((best, _, i) => (distance(i) < distance(best) ? i : best), 0);
}

// To a screen reader the plot is a slider over its rows, which the arrow keys move.
function listen(area, chart, pick) {
  const [tip, last] = [area.querySelector(".tip"), chart.labels.length - 1];
  let at = Math.min(last, chart.chosen ?? Number(area.getAttribute("aria-valuenow") ?? 1) - 1);
  const move = (i, visibly) => {
    at = Math.max(0, Math.min(last, i));
    area.setAttribute("aria-valuenow", at + 1);
    area.setAttribute("aria-valuetext", `${chart.labels[at]}: ${chart.details[at]}`);
    area.querySelector(".pointed").setAttribute("d", visibly ? bar(chart, at) : "");
    tip.replaceChildren();
    add(tip, "b", "", chart.labels[at]);
    add(tip, "span", "", chart.details[at]);
    const [x, y] = chart.upright ? [chart.place[at], 1 - chart.high[at]] : [0.5, chart.place[at]];
    Object.assign(tip.style, { left: percent(x), top: percent(y), translate: `${percent(-x)} -125%` });
    tip.hidden = !visibly;
  };
  area.setAttribute("aria-label", chart.description);
  area.setAttribute("aria-valuemax", last + 1);
  area.onpointermove = (event) => move(nearest(chart, area, event), true);
  area.onpointerleave = area.onblur = () => move(at, false);
  area.onfocus = () => move(at, true);
  area.onclick = (event) => {
    move(nearest(chart, area, event), true);
    pick(at);
  };
  area.onkeydown = (event) => {
    const steps = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -last, End: last };
    if (event.key in steps) move(at + steps[event.key], true);
    else if (event.key === "Enter" || event.key === " ") pick(at);
    else if (event.key === "Escape") move(at, false);
    else return;
    event.preventDefault();
  };
  move(at, area.matches(":focus-visible"));
}

// The plot's area outlives a redraw, and so keeps the keyboard's focus.
function frame(parent) {
  const root = add(parent, "div", "crt-plot");
  const area = add(root, "div", "area");
  area.tabIndex = 0;
  area.setAttribute("role", "slider");
  area.setAttribute("aria-valuemin", 1);
  shape(area, "svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": true });
  add(area, "div", "tip");
  return root;
}

export default function ({ data: chart, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".crt-plot") ?? frame(parentElement);
  const area = root.querySelector(".area");
  root.className = `crt-plot ${chart.upright ? "upright" : "rows"}${chart.clickable ? " clickable" : ""}`;
  for (const [name, value] of Object.entries(chart.sizes)) root.style.setProperty(`--${name}`, value);
  drawBars(area.querySelector("svg"), chart);
  drawWords(root, chart);
  listen(area, chart, (row) => chart.clickable && setTriggerValue("row", { row }));
}
