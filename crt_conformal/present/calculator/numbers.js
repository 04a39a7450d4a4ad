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
  return terms.reduce((sum, term, at) => sum + lookUp(values[at], term.knots, term.values), intercept);
}

/** GoodResult.thresholds. @type {(good: Good, values: number[]) => number} */
function thresholdOf(good, values) {
  const value = good.input === null ? 0 : values[good.input];
  if (good.listed) return good.listed[value];
  const scaled = good.factor * value;
  return scaled + good.offset + (good.tolerance * (Math.abs(scaled) + Math.abs(good.offset)) + good.tiny);
}

/** ChanceTable.chance. @type {(good: Good, arm: number, expected: number, threshold: number) => number} */
function chanceOf(good, arm, expected, threshold) {
  const cut = good.step ? Math.floor(threshold / good.step) * good.step : threshold;
  const column = good.cells[arm].map((row) => lookUp(expected - cut, good.gaps, row));
  const atMost = threshold < good.low ? 0 : threshold >= good.high ? 1 : lookUp(cut, good.cuts, column);
  return good.isAbove ? 1 - atMost : atMost;
}

/** Form.forecast. @type {(values: number[]) => Forecast} */
function forecastFor(values) {
  const { functions, link, limits } = model.expected;
  const expected = functions.map((each) => {
    const sum = addUp(each, values);
    return clip(
      link === "logit" ? 1 / (1 + Math.exp(-sum)) : link === "log" ? Math.exp(sum) : sum,
      ...limits,
    );
  });
  const { good, thirds } = model;
  const effect = expected[1] - expected[0];
  return {
    expected,
    chances: good && expected.map((each, arm) => chanceOf(good, arm, each, thresholdOf(good, values))),
    context: thirds.contexts[1 + Number(effect > thirds.limits[1]) - Number(effect < thirds.limits[0])],
  };
}

/** effects.cut. @type {(bounds: Bounds, low: number, high: number) => Bounds} */
function cut(bounds, low, high) {
  const estimate = clip(bounds.estimate, low, high);
  let [lower, upper] = [clip(bounds.lower, low, high), clip(bounds.upper, low, high)];
  if (model.scale.whole) {
    lower = Math.min(Math.ceil(lower - 1e-9), round(estimate));
    upper = Math.max(Math.floor(upper + 1e-9), round(estimate));
  }
  return { estimate: clip(estimate, lower, upper), lower, upper };
}

/** covariates_only.holding. @type {(bounds: Bounds, estimate: number) => Bounds} */
function holding({ lower, upper }, estimate) {
  const [below, above] = model.scale.whole
    ? [Math.floor(estimate), Math.ceil(estimate)]
    : [estimate, estimate];
  return { estimate, lower: Math.min(lower, below), upper: Math.max(upper, above) };
}

/** covariates_only.centred. @type {(bounds: Bounds, estimate: number) => Bounds} */
function centred({ lower, upper }, estimate) {
  const radius = Math.max(estimate - lower, upper - estimate);
  const widest = model.scale.limits[1] - model.scale.limits[0];
  const widened = cut({ estimate, lower: estimate - radius, upper: estimate + radius }, -widest, widest);
  const ends = { lower: Math.min(widened.lower, lower), upper: Math.max(widened.upper, upper) };
  return holding({ estimate, ...ends }, estimate);
}

/** covariates_only.aligned. @type {(effects: Effects, estimate: number) => Effects} */
function aligned({ arms, effect: old }, estimate) {
  const effect = (model.isCentred ? centred : holding)(old, estimate);
  const halves = [old.lower - effect.lower, effect.upper - old.upper].map((each) => each / 2);
  const growth = model.words.answers ? halves.map(Math.ceil) : halves;
  const widened = arms.map(({ estimate, lower, upper }, arm) =>
    cut({ estimate, lower: lower - growth[1 - arm], upper: upper + growth[arm] }, ...model.scale.limits),
  );
  return { arms: widened, effect };
}

/** Form.effects; null if unbounded. @type {(patient: Patient, expected: number[]) => Effects | null} */
function effectsFor({ values, known, step }, expected) {
  const { functions, cutoffs } = known ? model.known : model.untreated;
  const reached = cutoffs[step].map(([below, above], arm) => {
    const centre = addUp(functions[arm], values);
    const [lower, upper] = [centre - below, centre + above];
    return known?.arm === arm
      ? { estimate: known.outcome, lower: known.outcome, upper: known.outcome }
      : { estimate: clip(centre, lower, upper), lower, upper };
  });
  if (reached.some(({ lower, upper }) => !Number.isFinite(upper - lower))) return null;
  const arms = reached.map((bounds) => cut(bounds, ...model.scale.limits));
  const [control, treated] = arms;
  const noise = 1e-12 * (Math.abs(treated.estimate) + Math.abs(control.estimate));
  const [lower, upper] = [treated.lower - control.upper, treated.upper - control.lower].map((end) =>
    Math.abs(end) <= noise ? 0 : end,
  );
  const estimate = expected[1] - expected[0];
  const direct = { estimate: clip(estimate, lower, upper), lower, upper };
  return known ? { arms, effect: direct } : aligned({ arms, effect: direct }, estimate);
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
  const text = typed.replace(model.words.minus, "-");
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
