// What patients like one can expect: twins of wording/gain.py, views/fact_box.py and views/overall.py.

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

/** @type {(counting: Counting, found: Difference, hasWay?: boolean) => string} */
function spanWords(counting, found, hasWay = true) {
  if (!Number.isFinite(found.upper - found.lower)) return "";
  /** Counting._down. @type {(end: number) => number} */
  const outwards = (end) =>
    (Math.floor(exact(counting, end) + 1e-9) || (end > 0 ? 0.25 : 0)) / exact(counting, 1);
  const [lower, upper] = [outwards(found.lower), -outwards(-found.upper)];
  if (excludesZero(found)) {
    const [near, far] = lower > 0 ? [lower, upper] : [upper, lower];
    const last = (hasWay ? changeWords : sizeWords)(counting, far);
    return fill("from_to", { first: sizeWords(counting, near), last });
  }
  const [first, last] = [lower, upper].map((end) => (end ? changeWords(counting, end) : fill("no_change")));
  return fill("from_to", { first, last });
}

/** Counting.pair. @type {(counting: Counting, found: Difference) => number[]} */
function pairOf(counting, found) {
  const [control, treated] = [found.control, found.treated].map((each) => exact(counting, each));
  const change = whole(Math.abs(treated - control)) * (treated > control ? 1 : -1);
  const first = whole((control + treated - change) / 2);
  return [first, first + change];
}

/** Measure.at. @type {(measure: Measure, outcome: Outcome, values: number[]) => Difference | null} */
function ownDifference({ reads }, outcome, values) {
  if (outcome.needs.some((place) => Number.isNaN(values[place]))) return null;
  const { effect, gain } = forecastFor(outcome, values);
  if (!gain || reads === "good") return gain ?? effect;
  return { control: 1 - gain.control, treated: 1 - gain.treated, lower: -gain.upper, upper: -gain.lower };
}

/** Reading.of. @type {(measure: Measure, own: Difference | null) => Reading} */
function readingOf(measure, own) {
  const found = own ?? measure.overall;
  const [change, pair] = [found.treated - found.control, pairOf(measure.counting, found)];
  const agrees = measure.shown !== 0 && Math.sign(change) === measure.shown;
  const isClear = excludesZero(found) && (agrees || (measure.varies && own !== null));
  const state = isClear ? "clear" : agrees && pair[0] !== pair[1] ? "perhaps" : "unclear";
  const tone =
    state === "unclear" ? "unsure" : ["loss", "plain", "gain"][1 + Math.sign(change) * measure.better];
  const isByChance = state === "unclear" && excludesZero(found);
  return { measure, found, isOwn: own !== null, state, tone, change, pair, isByChance };
}

/** @param {Reading} reading */
function headlineOf({ measure: { counting }, state, change, pair }) {
  const key = state === "clear" && pair[0] === pair[1] ? "slight" : state;
  return fill(`gain_${key}`, { change: changeWords(counting, change, true), way: wayWord(counting, change) });
}

/** @type {(reading: Reading, arms: string[]) => string} */
function sentenceOf({ measure: { counting, phrase }, state, pair }, arms) {
  const [control, treated] = pair.map((each) => levelWords(counting, each));
  return fill(`${counting.is_chance ? "chance" : "amount"}_${state === "unclear" ? "level" : "lead"}`, {
    whom: fill("alike"),
    phrase,
    denominator: stepsWords(counting, counting.factor),
    control: arms[0],
    treated: arms[1],
    with_control: counting.suffix === "%" ? `${control}%` : control,
    with_treated: treated + counting.suffix,
  });
}

/** @param {Reading} reading */
function rangeOf({ measure, found, isByChance }) {
  const span = spanWords(measure.counting, found);
  return fill(!span ? "no_range" : isByChance ? "allows_by_chance" : "allows", { span });
}

/** @type {(reading: Reading, treated: string) => Group[]} */
function groupsOf({ measure: { counting, verb }, tone, change, pair }, treated) {
  if (!counting.is_chance) return [];
  const [fewest, most] = [Math.min(...pair), Math.max(...pair)];
  const words = { way: wayWord(counting, change), treated };
  return [
    { tone: "both", count: fewest, text: fill("both_ways", { verb }) },
    { tone, count: most - fewest, text: fill(`changed_${tone}`, words) },
    { tone: "neither", count: counting.factor - most, text: fill("neither_way", { verb }) },
  ].filter((each) => each.count);
}

/** @type {(reading: Reading) => Row} */
function rowOf({
  measure: { counting, label, remark },
  found,
  isOwn,
  state,
  tone,
  change,
  pair,
  isByChance,
}) {
  const unit = counting.is_chance ? counting.unit : "";
  const [control, treated] = pair.map((each) => joined(levelWords(counting, each), unit));
  const span = spanWords(counting, found, state !== "clear");
  return {
    label,
    remark: joined(isOwn ? "" : fill("whole_trial"), remark),
    control,
    treated,
    change: fill(`cell_${state}`, { change: changeWords(counting, change) }),
    span: span && fill(isByChance ? "cell_by_chance" : "cell_span", { span }),
    tone,
    tag: model.templates[`tag_${tone}`] ?? "",
  };
}

/** @type {(found: Difference, size: number) => string} */
function mattering({ lower, upper }, size) {
  return Math.max(-lower, upper) < size
    ? "too_small"
    : Math.max(lower, -upper) >= size
      ? "matters"
      : "may_matter";
}

/** Overall.at. @type {(overall: Overall, effect: Difference, isLessSure: boolean) => [string, boolean]} */
function overallAt(
  { verdict, sentence, is_too_small, own, has_threshold, important, size },
  effect,
  isLessSure,
) {
  if (!own) return [joined(sentence, isLessSure && !important ? fill("less_sure") : ""), is_too_small];
  const span = spanWords(own, effect, false);
  const change = changeWords(own, effect.treated - effect.control, true);
  const said = fill(span && (has_threshold || important) ? "varies" : "varies_plainly", {
    verdict,
    change,
    span,
  });
  const matters = important && span ? mattering(effect, important) : "";
  return [joined(said, matters && fill(matters, { size })), matters === "too_small"];
}

/** FactBox.of. @type {(arm: Arm, values: number[], effect: Difference) => FactBox} */
function factBoxFor({ arms, measures, outcomes, header, overall }, values, effect) {
  const readings = measures.map((each, at) => readingOf(each, ownDifference(each, outcomes[at], values)));
  const [lead] = readings;
  const [said, isTooSmall] = overallAt(overall, effect, lead.state === "perhaps");
  const [first, ...rest] = overall.how_sure;
  const asides = [
    readings.some((each) => each.state === "perhaps") ? fill("about_perhaps") : "",
    isTooSmall && overall.has_threshold ? fill("about_too_small") : "",
  ];
  return {
    headline: headlineOf(lead),
    sentence: sentenceOf(lead, arms),
    range: rangeOf(lead),
    tone: lead.tone,
    groups: groupsOf(lead, arms[1]),
    overall: said,
    header,
    rows: readings.length > 1 ? readings.map(rowOf) : [],
    howSure: [first, ...asides, ...rest].filter(Boolean),
  };
}
