// One patient's whole answer, ready to draw: the twin of patient/patient_card.py.

const MARGIN = 1.1; // leaves room for the ends' labels

/** @param {number} place */
const sentenceAt = (place) => model.sentences[place].map((each) => model.pieces[each]).join("");

/** Picture.of. @type {(one: One, effect: Bounds) => Picture} */
function pictureOf({ words, reach }, effect) {
  const limit = MARGIN * (Math.max(Math.abs(effect.lower), Math.abs(effect.upper), reach) || 1);
  return {
    lower: (50 * effect.lower) / limit,
    upper: (50 * effect.upper) / limit,
    ends: endsOf(words, effect).map((each) => endWords(words, each)),
    zero: fill("no_change"),
    better: words.better,
  };
}

/** Card.of. @type {(arm: Arm, patient: Patient, claim: Claim, isBeyond: boolean) => Card} */
function cardFor(arm, patient, claim, isBeyond) {
  const { effect } = forecastFor(arm.outcomes[0], patient.values);
  const box = factBoxFor(arm, patient, effect);
  if (!arm.one) {
    const howSure = [...box.howSure, fill("censored")];
    const drawn = { own: "", box, gist: fill("cannot_tell"), interval: "", picture: null };
    return { ...drawn, howSure, aboutAlpha: [], hasGuarantee: false, warnings: [] };
  }
  const [{ words }, { known }] = [arm.one, patient];
  const effects = effectsFor(arm.one, patient, effect.treated - effect.control);
  const hasGuarantee = effects !== null && !(words.answers && isOpen(known, effects));
  const [guarantee, why] = [isBeyond ? claim.beyond : claim.guarantee, claim.why].map((place) =>
    hasGuarantee ? sentenceAt(place) : "",
  );
  return {
    own: known ? ownResult(words, known) : "",
    box,
    gist: gistOf(words, known, effects),
    interval: inOneSentence(words, effects),
    picture: effects && !words.answers ? pictureOf(arm.one, effects.effect) : null,
    howSure: [...box.howSure, aboutOne(arm.one, known, effects), guarantee].filter(Boolean),
    aboutAlpha: [why, fill("about_alpha")].filter(Boolean),
    hasGuarantee,
    warnings: hasGuarantee ? claim.warnings.map(sentenceAt) : [],
  };
}
