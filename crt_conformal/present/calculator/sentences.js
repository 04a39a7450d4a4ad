// Rounding as in analysis/vocabulary.py, and filling in the templates of patient/patient_words.py.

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

/** @type {(size: number, digits: number) => string} */
function grouped(size, digits) {
  const [whole, ...decimals] = size.toFixed(digits).split(".");
  return [whole.replace(/\B(?=(\d{3})+$)/g, ","), ...decimals].join(".");
}

/** A lower end. One just above zero keeps a digit. @type {(words: Words, value: number) => number} */
function down({ digits, factor }, value) {
  const shown = value * factor;
  const power = Number(`1e${shown > 0 ? Math.max(digits, -Math.floor(Math.log10(shown))) : digits}`);
  return Math.floor(shown * power + 1e-9) / power;
}

/** @type {(words: Words, bounds: Bounds) => number[]} */
const endsOf = (words, { lower, upper }) => [down(words, lower), -down(words, -upper)];

/** A number that has been rounded already. @type {(words: Words, shown: number) => string} */
function numeral({ digits }, shown) {
  const size = Math.abs(shown);
  const small = size < 1e-4 ? size.toExponential().replace(/-(\d)$/, "-0$1") : String(size);
  return (
    (shown < 0 ? model.minus : "") + (Number(size.toFixed(digits)) === size ? grouped(size, digits) : small)
  );
}

/** @type {(words: Words, shown: number) => string} */
const withUnit = (words, shown) => `${numeral(words, shown)} ${words.unit}`.trim();

/** @type {(words: Words, shown: number) => string} */
const asLevel = (words, shown) => (words.is_percent ? `${numeral(words, shown)}%` : withUnit(words, shown));

/** @type {(words: Words, value: number) => string} */
function outcomeWords(words, value) {
  const power = Number(`1e${words.digits}`);
  return words.answers ? words.answers[value] : asLevel(words, round(value * words.factor * power) / power);
}

/** @type {(words: Words, bounds: Bounds) => string} */
function rangeWords(words, bounds) {
  if (bounds.lower === bounds.upper) return fill("only", { value: outcomeWords(words, bounds.lower) });
  if (words.answers) return fill("either");
  const [low, high] = endsOf(words, bounds);
  return fill("range", { low: numeral(words, low), high: asLevel(words, high) });
}

/** patient.own_result. @type {(words: Words, known: Known) => string} */
function ownResult(words, { arm, outcome }) {
  const own = { seen: outcomeWords(words, outcome), own: words.arms[arm] };
  return fill(words.answers ? "own_answer" : "own", { ...words, ...own });
}

/** patient.end. @type {(words: Words, shown: number, hasUnit?: boolean) => string} */
function endWords(words, shown, hasUnit = false) {
  if (shown === 0) return fill("no_change");
  return `${(hasUnit ? withUnit : numeral)(words, Math.abs(shown))} ${words.ways[Number(shown > 0)]}`;
}

/** patient.gist. @type {(words: Words, known: Known | null, effects: Effects | null) => string} */
function gistOf(words, known, effects) {
  if (effects && !words.answers) {
    const [low, high] = endsOf(words, effects.effect);
    if (low > 0 || high < 0) return fill("pointer", { kind: fill(words.tones[Number(low > 0)]) });
  }
  return fill(known ? "cannot_tell_known" : "cannot_tell", { treated: words.arms[1] });
}

/** patient.in_one_sentence. @type {(words: Words, effects: Effects | null) => string} */
function inOneSentence(words, effects) {
  if (words.answers) return "";
  if (!effects) return fill("one_unbounded");
  const [low, high] = endsOf(words, effects.effect);
  /** @type {(key: string, first: string, last?: string) => string} */
  const sentence = (key, first, last) =>
    fill(key, { treated: words.arms[1], effect: words.effect, first, last });
  if (low === high) return sentence("one_exactly", low ? endWords(words, low, true) : fill("same"));
  if (low > 0 || high < 0) {
    const [near, far] = low > 0 ? [low, high] : [high, low];
    return sentence("one_pointer", numeral(words, Math.abs(near)), endWords(words, far, true));
  }
  if (low === 0 || high === 0) return sentence("one_or_same", endWords(words, low || high, true));
  return sentence("one", endWords(words, low, true), endWords(words, high));
}

/** patient.is_open. @type {(known: Known | null, effects: Effects) => boolean} */
const isOpen = (known, { arms }) =>
  arms.every(({ lower, upper }, arm) => arm === known?.arm || lower < upper);

/** patient.outcomes. @type {(words: Words, known: Known | null, effects: Effects) => string} */
function outcomesSentence(words, known, effects) {
  const { subject, outcome, arms } = words;
  const ranges = effects.arms.map((each) => rangeWords(words, each));
  if (!known) {
    const both = { control: arms[0], treated: arms[1], control_range: ranges[0], treated_range: ranges[1] };
    return fill(words.answers && isOpen(known, effects) ? "either_way" : "both", {
      subject,
      outcome,
      ...both,
    });
  }
  const own = { seen: outcomeWords(words, known.outcome), own: arms[known.arm] };
  const other = { other: arms[1 - known.arm], other_range: ranges[1 - known.arm] };
  return fill(words.answers ? "known_answer" : "known", { subject, outcome, ...own, ...other });
}

/** patient.effect, for a yes or no. @type {(words: Words, known: Known | null, effects: Effects) => string} */
function setSentence(words, known, effects) {
  return words.answers && !isOpen(known, effects) ? fill("narrow_set", { treated: words.arms[1] }) : "";
}

/** @type {(one: One, effect: Bounds) => string} */
function importanceSentence({ importance }, { lower, upper }) {
  if (!importance) return "";
  const { size, sentences } = importance;
  const [row, column] = [lower, upper].map((end) => 1 + Number(end >= size) - Number(end <= -size));
  return sentences[row][column];
}

/** @type {(...texts: string[]) => string} */
const joined = (...texts) => texts.filter(Boolean).join(" ");

/** Card.of: what is folded away. @type {(one: One, known: Known | null, effects: Effects | null) => string} */
function aboutOne(one, known, effects) {
  const { words } = one;
  if (!effects) return words.answers ? "" : words.too_few;
  return joined(
    outcomesSentence(words, known, effects),
    setSentence(words, known, effects),
    importanceSentence(one, effects.effect),
  );
}
