// What patients like one can expect: twins of gain_words.py, fact_box.py and overall.py in patient/.

const NEGLIGIBLE_SHARE = 0.2;

/** @type {(counting: Counting, value: number) => number} */
const exact = ({ factor, digits }, value) => value * factor * Number(`1e${digits}`);
/** @param {number} value */
const whole = (value) => Math.floor(value + 0.5);
/** @param {Difference} found */
const excludesZero = ({ lower, upper }) => lower > 0 || upper < 0;

/** @type {(counting: Counting, steps: number) => string} */
function stepsWords({ digits }, steps) {
  return (steps < 0 ? model.minus : "") + grouped(Math.abs(steps) / Number(`1e${digits}`), digits);
}

/** @type {(counting: Counting, steps: number) => string} */
function levelWords(counting, steps) {
  if (counting.is_chance && steps === 0) return fill("under", { amount: 1 });
  if (counting.is_chance && steps === counting.factor) {
    return fill("over", { amount: stepsWords(counting, steps - 1) });
  }
  return stepsWords(counting, steps);
}

/** Counting.people. @type {(counting: Counting, steps: number, isFirst: boolean) => string} */
function peopleWords(counting, steps, isFirst) {
  if (steps === 0) return fill("hardly_any");
  if (steps === counting.factor) return fill("nearly_all", { amount: stepsWords(counting, steps - 1) });
  const amount = stepsWords(counting, steps);
  return isFirst ? fill("about", { amount }) : amount;
}

/** @type {(counting: Counting, value: number) => string} */
function sizeWords(counting, value) {
  const steps = whole(Math.abs(exact(counting, value)));
  return steps ? stepsWords(counting, steps) : fill("under", { amount: stepsWords(counting, 1) });
}

/** @type {(counting: Counting, value: number) => string} */
const wayWord = ({ ways }, value) => ways[Number(value > 0)];

/** @type {(counting: Counting, value: number, hasUnit?: boolean) => string} */
function changeWords(counting, value, hasUnit = false) {
  const [size, way, unit] = [
    sizeWords(counting, value),
    wayWord(counting, value),
    hasUnit ? counting.unit : "",
  ];
  return counting.ways[0] === "fewer" ? joined(size, way, unit) : joined(size, unit, way);
}

/** Counting.span. @type {(counting: Counting, found: Difference) => string} */
function spanWords(counting, found) {
  if (!Number.isFinite(found.upper - found.lower)) return "";
  const lower = Math.floor(exact(counting, found.lower) + 1e-9);
  const upper = Math.ceil(exact(counting, found.upper) - 1e-9);
  const [near, far] = Math.abs(lower) <= Math.abs(upper) ? [lower, upper] : [upper, lower];
  if (far === 0) return "";
  const [nearValue, farValue] = [near, far].map((each) => each / exact(counting, 1));
  const ends = {
    near: sizeWords(counting, nearValue),
    far: changeWords(counting, farValue),
    opposite: changeWords(counting, nearValue),
  };
  if (excludesZero(found)) return fill(near ? "between" : "almost_none", ends);
  const isNegligible = Math.abs(near) <= Math.min(1, NEGLIGIBLE_SHARE * Math.abs(far));
  return fill(isNegligible ? "or_none" : "either_side", ends);
}

/** Counting.pair. @type {(counting: Counting, found: Difference) => number[]} */
function pairOf(counting, found) {
  const [control, treated] = [found.control, found.treated].map((each) => exact(counting, each));
  const change = whole(Math.abs(treated - control)) * (treated > control ? 1 : -1);
  const first = whole((control + treated - change) / 2);
  return [first, first + change];
}

/** Measure.at. @type {(measure: Measure, outcome: Outcome, values: number[]) => Difference | null} */
function ownDifference({ reads, constant }, outcome, values) {
  if (constant || outcome.needs.some((place) => Number.isNaN(values[place]))) return null;
  const { effect, gain } = forecastFor(outcome, values);
  const found = gain ?? effect;
  if (reads === "expected" || reads === "good") return found;
  return { control: 1 - found.control, treated: 1 - found.treated, lower: -found.upper, upper: -found.lower };
}

/** gain.tone_of, for a clear difference. @type {(way: number, better: number) => string} */
const clearTone = (way, better) => ["loss", "plain", "gain"][1 + way * better];

/** Reading.of. @type {(measure: Measure, own: Difference | null) => Reading} */
function readingOf(measure, own) {
  const found = own ?? measure.overall;
  const [change, pair] = [found.treated - found.control, pairOf(measure.counting, found)];
  const agrees = measure.shown !== 0 && Math.sign(change) === measure.shown;
  const isClear = excludesZero(found) && (agrees || (measure.varies && own !== null));
  let state = agrees && pair[0] !== pair[1] ? "perhaps" : "unclear";
  if (isClear) state = "clear";
  const tone = isClear ? clearTone(Math.sign(change), measure.better) : "unsure";
  const isByChance = !isClear && excludesZero(found);
  return { measure, found, isOwn: own !== null, state, tone, change, pair, isByChance };
}

/** @type {(reading: Reading, arms: string[], whom: string) => string} */
function sentenceOf({ measure: { counting, phrase }, pair: [control, treated] }, arms, whom) {
  const shared = { whom: fill(whom), phrase, control: arms[0], treated: arms[1] };
  if (counting.is_chance) {
    return fill("chance", {
      ...shared,
      denominator: stepsWords(counting, counting.factor),
      with_control: peopleWords(counting, control, false),
      with_treated: peopleWords(counting, treated, true),
    });
  }
  return fill("amount", {
    ...shared,
    with_control: stepsWords(counting, control) + (counting.suffix === "%" ? "%" : ""),
    with_treated: stepsWords(counting, treated) + counting.suffix,
  });
}

/** @param {Reading} reading */
function headlineOf({ measure: { counting }, state, tone, change, pair, isByChance }) {
  const words = { change: changeWords(counting, change, true) };
  if (state !== "clear") return fill(isByChance ? "gain_unconfirmed" : `gain_${state}`, words);
  return fill(pair[0] === pair[1] ? "gain_slight" : "gain_clear", { ...words, kind: fill(tone) });
}

/** @param {Reading} reading */
function rangeOf({ measure, found, isByChance }) {
  const span = spanWords(measure.counting, found);
  if (!span) return fill("no_range");
  return fill(isByChance ? "allows_by_chance" : "allows", { span });
}

/** @type {(reading: Reading, treated: string) => Group[]} */
function groupsOf({ measure: { counting, verb, rest }, state, tone, change, pair }, treated) {
  if (!counting.is_chance) return [];
  const [fewest, most] = [Math.min(...pair), Math.max(...pair)];
  const words = { way: wayWord(counting, change), treated };
  return [
    { tone: "both", count: fewest, text: fill("both_ways", { verb }) },
    { tone, count: most - fewest, text: fill(state === "clear" ? "changed" : "changed_unsure", words) },
    { tone: "neither", count: counting.factor - most, text: fill(rest) },
  ].filter((each) => each.count);
}

/** @type {(reading: Reading) => Row} */
function rowOf(reading) {
  const { measure, isOwn, state, tone, change, pair, isByChance } = reading;
  const { counting, label, remark, shown, better } = measure;
  const unit = counting.is_chance ? counting.unit : "";
  if (measure.constant) {
    const level = joined(stepsWords(counting, pair[0]), unit);
    const tag = fill(pair[0] ? "tag_everybody" : "tag_nobody");
    return { label, remark, control: level, treated: level, change: "", span: measure.constant, tone, tag };
  }
  const [control, treated] = pair.map((each) => joined(levelWords(counting, each), unit));
  const onAverage =
    shown && state !== "clear" ? fill("on_average", { kind: fill(clearTone(shown, better)) }) : "";
  return {
    label,
    remark: joined(isOwn ? "" : fill("whole_trial"), remark),
    control,
    treated,
    change: state === "clear" && control !== treated ? changeWords(counting, change) : "",
    span: joined(rangeOf(reading), onAverage),
    tone,
    tag: fill(isByChance ? "tag_unconfirmed" : `tag_${tone}`),
  };
}

/** @type {(found: Difference, size: number) => string} */
function mattering({ lower, upper }, size) {
  if (Math.max(-lower, upper) < size) return "too_small";
  return Math.max(lower, -upper) >= size ? "matters" : "may_matter";
}

/** Overall.at. @type {(overall: Overall, effect: Difference, isLessSure: boolean) => [string, boolean]} */
function overallAt(overall, effect, isLessSure) {
  const { verdict, sentence, is_too_small, own, has_threshold, important, size, better } = overall;
  if (!own) return [joined(sentence, isLessSure && !important ? fill("less_sure") : ""), is_too_small];
  if (!(has_threshold || important)) return [fill("varies_plainly", { verdict }), false];
  if (!excludesZero(effect)) return [fill("varies_unclear", { verdict }), false];
  const change = effect.treated - effect.control;
  const matters = important ? mattering(effect, important) : "";
  const words = fill("varies", {
    verdict,
    change: changeWords(own, change, true),
    matters: matters && fill(matters, { size }),
  });
  const isTooSmall = matters === "too_small";
  return [joined(words, isTooSmall && Math.sign(change) === better ? fill("worth") : ""), isTooSmall];
}

/** FactBox.of. @type {(arm: Arm, patient: Patient, effect: Difference) => FactBox} */
function factBoxFor({ arms, measures, outcomes, header, overall }, { values, known }, effect) {
  const readings = measures.map((each, at) => readingOf(each, ownDifference(each, outcomes[at], values)));
  const [lead] = readings;
  const [words, isTooSmall] = overallAt(overall, effect, lead.state === "perhaps");
  const [first, ...rest] = overall.how_sure;
  const asides = [
    readings.some((each) => each.state === "perhaps") ? fill("about_perhaps") : "",
    isTooSmall && overall.has_threshold ? fill("about_too_small") : "",
  ];
  const whom = known ? "similar" : "you";
  return {
    headline: headlineOf(lead),
    sentence: sentenceOf(lead, arms, outcomes[0].needs.length ? whom : "everybody"),
    range: rangeOf(lead),
    tone: lead.tone,
    groups: groupsOf(lead, arms[1]),
    overall: joined(words, overall.harms),
    header,
    rows: readings.length > 1 ? readings.map(rowOf) : [],
    meaning: lead.measure.meaning,
    howSure: [first, ...asides, ...rest].filter(Boolean),
  };
}
