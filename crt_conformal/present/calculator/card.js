// Draws a patient's card, in the calculator and in the app. So it uses nothing from the other scripts, and
// has no words of its own. Text only ever enters the page as text.

/** @type {(tag: string, classes: string, children?: (Node | string)[], attributes?: object) => HTMLElement} */
function element(tag, classes, children = [], attributes = {}) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries({ class: classes, ...attributes })) {
    if (value) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

/** @param {Drawn} card */
function cardElement({ own, box, gist, interval, picture }) {
  const person = element("div", "crt-person", [
    element("p", "crt-one", [element("b", "", [gist]), " ", interval]),
    picture ? pictureElement(picture) : "",
  ]);
  return element("div", "crt-card", [
    own ? element("p", "crt-own", [own]) : "",
    box ? leadElement(box) : "",
    box ? element("p", "crt-overall", [box.overall]) : "",
    element("div", "crt-pair", [box?.groups.length ? arrayElement(box.groups) : "", person]),
    box?.rows.length ? tableElement(box.header, box.rows) : "",
  ]);
}

/** @param {FactBox} box */
function leadElement({ sentence, meaning, headline, range, tone }) {
  return element("div", `crt-lead ${tone}`, [
    element("p", "crt-sentence", [sentence]),
    element("p", "", [element("b", "", [headline]), " ", range]),
    meaning ? element("p", "crt-meaning", [meaning]) : "",
  ]);
}

/** @param {Group[]} groups */
function arrayElement(groups) {
  const dots = groups.flatMap(({ tone, count }) => Array.from({ length: count }, () => element("i", tone)));
  const key = groups.map(({ tone, count, text }) => {
    const words = element("span", "", [element("b", "", [count.toLocaleString("en-US")]), ` ${text}`]);
    return element("li", "", [element("i", tone), words]);
  });
  const figures = element("div", "crt-dots", dots, { "aria-hidden": "true" });
  return element("div", `crt-array of-${dots.length}`, [figures, element("ul", "", key)]);
}

/** @type {(header: string[], rows: Row[]) => HTMLElement} */
function tableElement(header, rows) {
  const names = header.map((each) => element("th", "", [each], { scope: "col" }));
  const head = element("thead", "", [element("tr", "", names)]);
  return element("table", "", [head, element("tbody", "", rows.map(rowElement))]);
}

/** @param {Row} row */
function rowElement({ label, remark, control, treated, change, span, tone, tag }) {
  const badge = element("b", "", [element("em", "", [tag]), change && `: ${change}`]);
  return element("tr", tone, [
    element("th", "", [label, " ", element("small", "", [remark])], { scope: "row" }),
    element("td", "", [control]),
    element("td", "", [treated]),
    element("td", "", [badge, " ", element("small", "", [span])]),
  ]);
}

/** It repeats the sentence above it, so a screen reader skips it. @param {Picture} picture */
function pictureElement({ lower, upper, ends, zero, better }) {
  const [low, high] = ends.map((each) => element("span", "", [each]));
  const parts = [
    element("div", "crt-ends", [low, " ", high]),
    element("div", "crt-bar"),
    element("div", "crt-zero", [zero]),
  ];
  const made = element("div", `crt-interval ${better}`.trim(), parts, { "aria-hidden": "true" });
  // The calculator's policy allows no style attribute, but it does allow this.
  made.style.setProperty("--lower", (lower / 100).toFixed(3));
  made.style.setProperty("--upper", (upper / 100).toFixed(3));
  return made;
}
