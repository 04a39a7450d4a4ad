// A patient's card and its elements: twins of views/patient_card.py and views/patient_html.py.

const MARGIN = 1.25; // leaves room for the ends' labels

/** @param {number} place */
const sentenceAt = (place) => model.sentences[place].map((each) => model.pieces[each]).join("");

/** @type {(words: Words, effect: Bounds) => Picture} */
function pictureOf(words, effect) {
  const limit = MARGIN * (Math.max(Math.abs(effect.lower), Math.abs(effect.upper)) || 1);
  const ends = endsOf(words, effect).map((each) => endWords(words, each));
  return {
    lower: (50 * effect.lower) / limit,
    upper: (50 * effect.upper) / limit,
    ends,
    better: words.better,
  };
}

/** Card.of. @type {(arm: Arm, patient: Patient, claim: Claim, isBeyond: boolean) => Card} */
function cardFor(arm, patient, claim, isBeyond) {
  const { effect } = forecastFor(arm.outcomes[0], patient.values);
  const box = factBoxFor(arm, patient.values, effect);
  const bare = { own: "", box, picture: null, howSure: box.howSure, aboutAlpha: [], warnings: [] };
  if (!arm.one) return { ...bare, interval: fill("censored"), hasGuarantee: false };
  const [{ words }, { known }] = [arm.one, patient];
  const effects = effectsFor(arm.one, patient, effect.treated - effect.control);
  const hasGuarantee = effects !== null && !(words.answers && isOpen(known, effects));
  const [guarantee, why] = [isBeyond ? claim.beyond : claim.guarantee, claim.why].map((place) =>
    hasGuarantee ? sentenceAt(place) : "",
  );
  return {
    own: known ? ownResult(words, known) : "",
    box,
    interval: inOneSentence(words, effects),
    picture: effects && !words.answers ? pictureOf(words, effects.effect) : null,
    howSure: [...box.howSure, aboutOne(arm.one, known, effects), guarantee].filter(Boolean),
    aboutAlpha: [why, fill("about_alpha")].filter(Boolean),
    hasGuarantee,
    warnings: hasGuarantee ? claim.warnings.map(sentenceAt) : [],
  };
}

/** @type {(tag: string, classes: string, children?: (Node | string)[], attributes?: object) => HTMLElement} */
function element(tag, classes, children = [], attributes = {}) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries({ class: classes, ...attributes })) {
    if (value) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

/** @param {Card} card */
function cardElement({ own, box, interval, picture }) {
  const one = [element("p", "crt-one", [interval]), picture ? pictureElement(picture) : ""];
  const alike = factBoxElements(box);
  if (!own) return element("div", "crt-card", [...alike, ...one]);
  const heading = element("h2", "", [fill("alike_heading")]);
  return element("div", "crt-card", [element("p", "crt-own", [own]), ...one, heading, ...alike]);
}

/** @param {FactBox} box */
function factBoxElements(box) {
  const sentence = element("p", "", [element("strong", "", [box.headline]), " ", box.sentence]);
  return [
    element("div", `crt-lead ${box.tone}`, [sentence, element("p", "", [box.range])]),
    box.groups.length ? arrayElement(box.groups) : "",
    element("p", "", [box.overall]),
    box.rows.length ? tableElement(box.header, box.rows) : "",
  ];
}

/** @param {Group[]} groups */
function arrayElement(groups) {
  const dots = groups.flatMap(({ tone, count }) => Array.from({ length: count }, () => element("i", tone)));
  const key = groups.map(({ tone, count, text }) => {
    const words = element("span", "", [element("b", "", [grouped(count, 0)]), ` ${text}`]);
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
function rowElement(row) {
  const change = [element("b", "", [row.change]), " ", element("em", "", [row.tag]), " "];
  return element("tr", row.tone, [
    element("th", "", [row.label, " ", element("small", "", [row.remark])], { scope: "row" }),
    element("td", "", [row.control]),
    element("td", "", [row.treated]),
    element("td", "", [...change, element("small", "", [row.span])]),
  ]);
}

/** @param {Picture} picture */
function pictureElement({ lower, upper, ends, better }) {
  const [low, high] = ends.map((each) => element("span", "", [each]));
  const parts = [
    element("div", "crt-ends", [low, " ", high]),
    element("div", "crt-bar"),
    element("div", "crt-zero", [fill("no_change")]),
  ];
  const made = element("div", joined("crt-interval", better), parts, { "aria-hidden": "true" });
  // The page's policy allows no style attribute, but it does allow this.
  made.style.setProperty("--lower", `${lower.toFixed(1)}%`);
  made.style.setProperty("--upper", `${upper.toFixed(1)}%`);
  return made;
}
