// One patient's conformal interval. Each function has a twin in Python, which is named beside it.

/** effects.cut. @type {(one: One, bounds: Bounds, low: number, high: number) => Bounds} */
function cut(one, bounds, low, high) {
  const estimate = clip(bounds.estimate, low, high);
  let [lower, upper] = [clip(bounds.lower, low, high), clip(bounds.upper, low, high)];
  if (one.whole) {
    lower = Math.min(Math.ceil(lower - 1e-9), round(estimate));
    upper = Math.max(Math.floor(upper + 1e-9), round(estimate));
  }
  return { estimate: clip(estimate, lower, upper), lower, upper };
}

/** covariates_only.holding. @type {(one: One, bounds: Bounds, estimate: number) => Bounds} */
function holding(one, { lower, upper }, estimate) {
  const [below, above] = one.whole ? [Math.floor(estimate), Math.ceil(estimate)] : [estimate, estimate];
  return { estimate, lower: Math.min(lower, below), upper: Math.max(upper, above) };
}

/** covariates_only.centred. @type {(one: One, bounds: Bounds, estimate: number) => Bounds} */
function centred(one, { lower, upper }, estimate) {
  const radius = Math.max(estimate - lower, upper - estimate);
  const widest = one.limits[1] - one.limits[0];
  const widened = cut(one, { estimate, lower: estimate - radius, upper: estimate + radius }, -widest, widest);
  const ends = { lower: Math.min(widened.lower, lower), upper: Math.max(widened.upper, upper) };
  return holding(one, { estimate, ...ends }, estimate);
}

/** covariates_only.aligned. @type {(one: One, effects: Effects, estimate: number) => Effects} */
function aligned(one, { arms, effect: old }, estimate) {
  const effect = (one.is_centred ? centred : holding)(one, old, estimate);
  const halves = [old.lower - effect.lower, effect.upper - old.upper].map((each) => each / 2);
  const growth = one.words.answers ? halves.map(Math.ceil) : halves;
  const widened = arms.map(({ estimate, lower, upper }, arm) =>
    cut(one, { estimate, lower: lower - growth[1 - arm], upper: upper + growth[arm] }, ...one.limits),
  );
  return { arms: widened, effect };
}

/** Form.effects; null if unbounded. @type {(one: One, patient: Patient, estimate: number) => Effects | null} */
function effectsFor(one, { values, known, step }, estimate) {
  const { centres, slacks, cutoffs } = known ? one.known : one.untreated;
  const reached = cutoffs[step].map(([below, above], arm) => {
    const centre = centres[arm].reduce((sum, each) => sum + addUp(each, values), 0);
    const slack = slacks[arm].reduce((sum, each) => sum + Math.abs(addUp(each, values)), 0);
    const [lower, upper] = [centre - slack - below, centre + slack + above];
    return known?.arm === arm
      ? { estimate: known.outcome, lower: known.outcome, upper: known.outcome }
      : { estimate: clip(centre, lower, upper), lower, upper };
  });
  if (reached.some(({ lower, upper }) => !Number.isFinite(upper - lower))) return null;
  const arms = reached.map((bounds) => cut(one, bounds, ...one.limits));
  const [control, treated] = arms;
  const noise = 1e-12 * (Math.abs(treated.estimate) + Math.abs(control.estimate));
  const [lower, upper] = [treated.lower - control.upper, treated.upper - control.lower].map((end) =>
    Math.abs(end) <= noise ? 0 : end,
  );
  const direct = { estimate: clip(estimate, lower, upper), lower, upper };
  return known ? { arms, effect: direct } : aligned(one, { arms, effect: direct }, estimate);
}
