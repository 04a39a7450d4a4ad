// Rounding as in analysis/terms.py, and filling in the templates of wording/patient.py.

const { words, formats } = model;

/** In one pass, so that braces in a value mean nothing. @type {(key: string, values?: object) => string} */
function fill(key, values = {}) {
  const given = new Map(Object.entries(values));
  return model.templates[key].replace(/\{(\w+)\}/g, (_, name) => String(given.get(name)));
}

/** @type {(items: string[]) => string} */
function listed(items) {
  return items.reduce((first, last, at) =>
    fill(at < items.length - 1 ? "list" : "list_end", { first, last }),
  );
}

/** A lower end. One just above zero keeps a digit, so that it still excludes zero. @param {number} value */
function down(value) {
  const { digits, factor } = formats.outcome;
  const shown = value * factor;
  const power = Number(`1e${shown > 0 ? Math.max(digits, -Math.floor(Math.log10(shown))) : digits}`);
  return Math.floor(shown * power + 1e-9) / power;
}

/** @param {number} value */
const up = (value) => -down(-value);

/** A number that has been rounded already. @type {(shown: number, format?: Format) => string} */
function numeral(shown, { digits } = formats.outcome) {
  const size = Math.abs(shown);
  const [whole, ...decimals] = size.toFixed(digits).split(".");
  const usual = [whole.replace(/\B(?=(\d{3})+$)/g, ","), ...decimals].join(".");
  const small = size < 1e-4 ? size.toExponential().replace(/-(\d)$/, "-0$1") : String(size);
  return (shown < 0 ? words.minus : "") + (Number(size.toFixed(digits)) === size ? usual : small);
}

/** @type {(shown: number, format?: Format) => string} */
const withUnit = (shown, format = formats.outcome) => `${numeral(shown, format)} ${format.unit}`.trim();

/** @type {(value: number, format: Format) => string} */
function nearest(value, format) {
  const power = Number(`1e${format.digits}`);
  return withUnit(round(value * format.factor * power) / power, format);
}

/** Forecast.of. @param {Forecast} forecast */
function forecastWords({ expected, chances }) {
  const [control, treated] = words.arms;
  const amounts = expected.map((each) => nearest(each, formats.expected));
  if (!chances) {
    const values = { control_amount: amounts[0], treated_amount: amounts[1], outcome: words.expected };
    return { sentence: fill("expected", { control, treated, ...values }), arrays: [] };
  }
  const counts = chances.map((each) => Math.floor(100 * each + 0.5));
  const said = counts.map((count) =>
    fill(count === 0 ? "hardly_any" : count === 100 ? "nearly_all" : "about", { count }),
  );
  return {
    sentence: fill("chances", { control, treated, control_count: said[0], treated_count: said[1] }),
    arrays: [1, 0].map((arm) => ({
      title: fill("array", { arm: words.arms[arm], count: said[arm] }),
      count: counts[arm],
      caption: words.answers ? "" : fill("array_expected", { outcome: words.outcome, amount: amounts[arm] }),
    })),
  };
}

/** @param {number} value */
const outcomeWords = (value) => (words.answers ? words.answers[value] : nearest(value, formats.outcome));

/** @param {Bounds} bounds */
function rangeWords({ lower, upper }) {
  if (lower === upper) return fill("only", { value: outcomeWords(lower) });
  if (words.answers) return fill("either");
  return fill("range", { low: numeral(down(lower)), high: withUnit(up(upper)) });
}

/** patient.outcomes. @type {(patient: Patient, effects: Effects) => string} */
function outcomesSentence({ known }, effects) {
  const { subject, outcome, arms } = words;
  const ranges = effects.arms.map(rangeWords);
  if (!known) {
    const both = { control: arms[0], treated: arms[1], control_range: ranges[0], treated_range: ranges[1] };
    const isOpen = ranges.every((each) => each === fill("either"));
    return fill(isOpen ? "either_way" : "both", { subject, outcome, ...both });
  }
  const own = { seen: outcomeWords(known.outcome), own: arms[known.arm] };
  const other = { other: arms[1 - known.arm], other_range: ranges[1 - known.arm] };
  return fill(words.answers ? "known_answer" : "known", { subject, outcome, ...own, ...other });
}

/** @param {number} shown */
function differenceWords(shown) {
  return fill(shown === 0 ? "same" : shown < 0 ? "lower" : "higher", { amount: withUnit(Math.abs(shown)) });
}

/** patient.effect. @type {(patient: Patient, effects: Effects) => string} */
function effectSentence({ known }, { arms, effect }) {
  const treated = words.arms[1];
  if (words.answers) {
    const isOpen = arms.every(({ lower, upper }, arm) => arm === known?.arm || lower < upper);
    return fill(isOpen ? "open_set" : "narrow_set", { treated });
  }
  const ends = [down(effect.lower), up(effect.upper)];
  const [low, high] = ends.map(differenceWords);
  if (ends[0] === 0 && ends[1] === 0) return fill("unchanged");
  if (ends[0] > 0) return fill("one_side", { treated, near: low, far: high, side: words.sides[1] });
  if (ends[1] < 0) return fill("one_side", { treated, near: high, far: low, side: words.sides[0] });
  return fill("open", { treated, low, high, question: words.question });
}

/** @param {Bounds} effect */
function importanceSentence({ lower, upper }) {
  if (!model.importance) return "";
  const { size, sentences } = model.importance;
  const [row, column] = [lower, upper].map((end) => 1 + Number(end >= size) - Number(end <= -size));
  return sentences[row][column];
}

/** Answer.sentence and Answer.explanation. @type {(patient: Patient, effects: Effects | null) => string[]} */
function intervalSentences(patient, effects) {
  if (!effects) return [fill("unbounded", { subject: words.subject }), words.tooFew];
  return [
    outcomesSentence(patient, effects),
    effectSentence(patient, effects),
    importanceSentence(effects.effect),
  ];
}
