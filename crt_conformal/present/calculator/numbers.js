// Looking up and adding. Each function has a twin in Python, which is named beside it.

/** @type {Model} */
const model = JSON.parse(document.getElementById("model")?.textContent ?? "", (_, value) =>
  value?.infinite ? value.infinite * Infinity : value,
);

/** @type {(value: number, low: number, high: number) => number} */
const clip = (value, low, high) => Math.min(Math.max(value, low), high);

/** A half goes to the even side, as in NumPy. @param {number} value */
function round(value) {
  return Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

/** Curve. @type {(at: number, knots: number[], values: number[]) => number} */
function lookUp(at, knots, values) {
  const next = knots.findIndex((knot) => knot > at);
  if (next <= 0) return values[next === 0 ? 0 : values.length - 1];
  const slope = (values[next] - values[next - 1]) / (knots[next] - knots[next - 1]);
  return slope * (at - knots[next - 1]) + values[next - 1];
}

/** Additive. @type {(additive: Additive, values: number[]) => number} */
function addUp({ intercept, terms }, values) {
  return terms.reduce((sum, term) => sum + lookUp(values[term.input], term.knots, term.values), intercept);
}

/** GoodResult.thresholds. @type {(good: Good, values: number[]) => number} */
function thresholdOf(good, values) {
  const value = good.input === null ? 0 : values[good.input];
  if (good.listed) return good.listed[value];
  const scaled = good.factor * value;
  return scaled + good.offset + (good.tolerance * (Math.abs(scaled) + Math.abs(good.offset)) + good.tiny);
}

/** A row of the table is kept as its falls from 1, in thousandths. @param {number[]} falls */
function cellsOf(falls) {
  let left = 1000;
  return falls.map((fall) => {
    left -= fall;
    return left / 1000;
  });
}

/** ChanceTable.chance. @type {(good: Good, arm: number, expected: number, threshold: number) => number} */
function chanceOf(good, arm, expected, threshold) {
  const cut = good.step ? Math.floor(threshold / good.step) * good.step : threshold;
  const column = good.falls[arm].map((row) => lookUp(expected - cut, good.gaps, cellsOf(row)));
  const atMost = threshold < good.low ? 0 : threshold >= good.high ? 1 : lookUp(cut, good.cuts, column);
  return good.good_is_above ? 1 - atMost : atMost;
}

/**
 * Margin.interval.
 * @type {(margin: Margin, sums: number[], pair: number[], values: number[]) => Difference}
 */
function differenceOf(margin, sums, [control, treated], values) {
  if (margin.base === Infinity) return { control, treated, lower: -Infinity, upper: Infinity };
  /** @param {number} value */
  const variance = (value) =>
    margin.link === "logit" ? value * (1 - value) : margin.link === "log" ? value : 1;
  const spread = Math.max(0.5, (variance(control) + variance(treated)) / margin.typical);
  const apart = sums[1] - sums[0] - margin.effect;
  const risk = (sums[0] + sums[1]) / 2 - margin.risk - margin.risk_by_effect * apart;
  const [misfit, rarity] = [margin.misfit, margin.rarity].map((each) => (each ? addUp(each, values) : 0));
  const squares = margin.base ** 2 + (margin.along_effect * apart) ** 2 + (margin.along_risk * risk) ** 2;
  const size = Math.abs(treated - control);
  const usual = Math.max(spread * Math.sqrt(squares + misfit), margin.least_doubt * size);
  const floor = Math.max(margin.least, margin.doubt * size + margin.overlap);
  const half = Math.max(usual, floor - (1 - Math.min(rarity, 1)) * (floor - usual));
  const [lower, upper] = [-half, half].map((by) =>
    clip(treated - control + by, -margin.widest, margin.widest),
  );
  return { control, treated, lower, upper };
}

/** Form.effect and Form.gain. @type {(outcome: Outcome, values: number[]) => Forecast} */
function forecastFor({ functions, link, margin, good }, values) {
  const sums = functions.map((each) => addUp(each, values));
  const expected = sums
    .map((sum) =>
      link.name === "logit" ? 1 / (1 + Math.exp(-sum)) : link.name === "log" ? Math.exp(sum) : sum,
    )
    .map((each) => clip(each, link.low, link.high));
  const effect = differenceOf(margin, sums, expected, values);
  if (!good) return { effect, gain: null };
  const chances = expected.map((each, arm) => chanceOf(good, arm, each, thresholdOf(good, values)));
  return { effect, gain: differenceOf(good.margin, sums, chances, values) };
}

/** Input.fault. @type {(quantity: Quantity, value: number) => Fault | null} */
function faultIn({ seen: [low, high], possible: [least, most], whole }, value) {
  if (!(least <= value && value <= most && Number.isFinite(value))) return "impossible";
  if (whole && value % 1) return "fraction";
  if (!(2 * low - high <= value && value <= 2 * high - low)) return "far";
  return low <= value && value <= high ? null : "beyond";
}

/**
 * A point or a comma marks decimals. Where it could mark thousands instead, nothing is guessed.
 * @type {(quantity: Quantity, typed: string) => {value: number, fault: Fault | null}}
 */
function readNumber(quantity, typed) {
  const text = typed.replace(model.minus, "-");
  if (!/^[-+]?(\d+[.,]?\d*|[.,]\d+)$/.test(text)) return { value: NaN, fault: "unreadable" };
  if (/^[-+]?[1-9]\d{0,2}[.,]\d{3}$/.test(text)) {
    const asThousands = faultIn(quantity, Number(text.replace(/[.,]/, "")));
    if (text.includes(",") || !asThousands || asThousands === "beyond") {
      return { value: NaN, fault: "ambiguous" };
    }
  }
  const value = Number(text.replace(",", "."));
  return { value, fault: faultIn(quantity, value) };
}
