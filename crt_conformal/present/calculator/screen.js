// Reading the form and showing the answer. Text only ever enters the page as text.

const QUIET_MS = 700; // a screen reader hears the answer once the typing has stopped

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement | HTMLSelectElement} */ (part(id));
/** @param {number} place */
const sentenceAt = (place) => model.sentences[place];

/** An empty part is hidden. @type {(id: string, ...texts: (string | undefined)[]) => void} */
function say(id, ...texts) {
  part(id).textContent = texts.filter(Boolean).join(" ");
}

/** @type {(id: string, texts: string[]) => void} */
function sayEach(id, texts) {
  const items = texts.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
  part(id).replaceChildren(...items);
}

/** @type {(question: Question, id: string) => Entry} */
function entryOf(question, id) {
  const control = field(id);
  const typed = control.value.trim();
  const { quantity } = question;
  const { value, fault } =
    quantity && typed ? readNumber(quantity, typed) : { value: Number(typed), fault: null };
  const isRefused = fault !== null && fault !== "beyond";
  control.setAttribute("aria-invalid", String(isRefused));
  const shown = control instanceof HTMLSelectElement ? control.selectedOptions[0].text : String(value);
  const remark = quantity && fault ? quantity.faults[fault] : "";
  return { question, value, shown, remark, isRefused, isEmpty: !typed };
}

/** @param {Forecast} forecast */
function showForecast(forecast) {
  const { sentence, arrays } = forecastWords(forecast);
  const { first, after } = forecast.context;
  const definition = model.good?.definition;
  say("lead", first || sentence);
  say("under", first ? "" : definition);
  say("second", ...(first ? [sentence, definition] : []));
  say("after", after);
  arrays.forEach(({ title, count, caption }, at) => {
    say(`title-${at}`, title);
    say(`caption-${at}`, caption);
    [...part(`people-${at}`).children].forEach((figure, place) => {
      figure.className = place < count ? "good" : "";
    });
  });
  part("arrays").hidden = !arrays.length;
}

/** Zero stays in the middle, so that neither side looks larger. @type {(effect: Bounds) => void} */
function drawInterval({ lower, estimate, upper }) {
  const matters = model.importance?.size ?? 0;
  const limit = 1.35 * (Math.max(Math.abs(lower), Math.abs(upper), matters) || 1);
  for (const [name, value] of Object.entries({ lower, estimate, upper, matters })) {
    part("chart").style.setProperty(`--${name}`, `${(50 * value) / limit}%`);
  }
  part("bar").className = upper < 0 ? "below" : lower > 0 ? "above" : "";
  say("lower", (down(lower) > 0 ? "+" : "") + numeral(down(lower)));
  say("upper", (up(upper) > 0 ? "+" : "") + numeral(up(upper)));
}

/** @type {(patient: Patient, claim: Claim, cautions: string[]) => void} */
function showAnswer(patient, claim, cautions) {
  const forecast = forecastFor(patient.values);
  const effects = effectsFor(patient, forecast.expected);
  sayEach("cautions", [...cautions, ...model.notes, ...claim.warnings.map(sentenceAt)]);
  showForecast(forecast);
  say("interval", ...intervalSentences(patient, effects));
  say("guarantee", sentenceAt(cautions.length ? claim.beyond : claim.guarantee));
  // A yes or no would fill one side of zero, and be read as benefit or harm.
  part("chart").hidden = !effects || words.answers !== null;
  // With a known outcome, the estimate is mostly the patient's own noise.
  part("estimate").hidden = patient.known !== null;
  if (effects) drawInterval(effects.effect);
}

let announcement = 0;

/** @param {string[]} ids */
function announce(ids) {
  clearTimeout(announcement);
  const texts = ids.flatMap((id) => [...part(id).childNodes].map((each) => each.textContent ?? ""));
  announcement = setTimeout(() => say("status", ...texts), QUIET_MS);
}

function update() {
  const situation = /** @type {HTMLInputElement} */ (document.querySelector("[name=arm]:checked"));
  const isKnown = situation.value !== "";
  const step = Number(field("alpha").value);
  const { alpha, warnings, claims } = model.steps[step];
  const claim = claims[isKnown ? field("assignment").value : "untreated"];
  part("known").hidden = !isKnown;
  field("alpha").setAttribute("aria-valuetext", alpha);
  say("alpha-value", alpha);
  say("promise", sentenceAt(claim.promise));
  sayEach("warnings", warnings.map(sentenceAt));

  const inputs = model.inputs.map((question, at) => entryOf(question, `input-${at}`));
  const outcome = isKnown ? entryOf(model.outcome, "outcome") : null;
  const entries = outcome ? [...inputs, outcome] : inputs;
  const refusals = entries.filter((each) => each.isRefused).map((each) => each.remark);
  const empty = entries.filter((each) => each.isEmpty).map((each) => each.question.quoted);
  say("refusal", ...refusals);
  say("missing", empty.length ? fill("missing", { labels: listed(empty) }) : "");
  part("waiting").hidden = refusals.length > 0 || empty.length === 0;
  part("answer").hidden = refusals.length > 0 || empty.length > 0;
  if (part("answer").hidden) {
    sayEach("entered", []);
    announce([refusals.length ? "refusal" : "missing"]);
    return;
  }
  const known = outcome && { arm: Number(situation.value), outcome: outcome.value };
  const cautions = entries.map((each) => each.remark).filter(Boolean);
  showAnswer({ values: inputs.map((each) => each.value), known, step }, claim, cautions);

  const chosen = /** @type {HTMLSelectElement} */ (field("assignment")).selectedOptions[0].text;
  sayEach("entered", [
    ...entries.map(({ question, shown }) => fill("entered", { label: question.label, value: shown })),
    situation.parentElement?.textContent ?? "",
    ...(isKnown ? [fill("assignment", { value: chosen })] : []),
    fill("alpha", { value: alpha }),
  ]);
  announce(["cautions", "lead", "second", "interval"]);
}

/** Alpha is chosen once, and not for each patient. */
function nextPatient() {
  const step = field("alpha").value;
  /** @type {HTMLFormElement} */ (part("form")).reset();
  field("alpha").value = step;
  update();
  /** @type {HTMLElement} */ (part("form").querySelector("input, select")).focus();
}

part("form").addEventListener("input", update);
part("form").addEventListener("submit", (event) => event.preventDefault());
part("next").addEventListener("click", nextPatient);
part("print").addEventListener("click", () => window.print());
// A browser may refill a form after the script has run, and the answer must never lag behind it.
window.addEventListener("pageshow", update);
update();
part("no-script").hidden = true;
part("form").hidden = false;
