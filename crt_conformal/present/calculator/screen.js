// Reading the form and showing the answer. Text only ever enters the page as text.

const QUIET_MS = 700; // a screen reader hears the answer once the typing has stopped

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement | HTMLSelectElement} */ (part(id));
/** @param {string} id */
const chosenIn = (id) => /** @type {HTMLSelectElement} */ (part(id)).selectedOptions[0].text;

/** An empty part is hidden. @type {(id: string, ...texts: string[]) => void} */
function say(id, ...texts) {
  part(id).textContent = joined(...texts);
}

/** @type {(id: string, tag: string, texts: string[]) => void} */
function sayEach(id, tag, texts) {
  part(id).replaceChildren(...texts.map((text) => element(tag, "", [text])));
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
  const shown = quantity ? value + question.unlearned[0] : chosenIn(id) + question.unlearned[value];
  const remark = quantity && fault ? quantity.faults[fault] : "";
  return { question, value, shown, remark, isRefused, isEmpty: !typed };
}

let announcement = 0;

/** @param {string} selectors */
function announce(selectors) {
  clearTimeout(announcement);
  const texts = [...document.querySelectorAll(selectors)].map((each) => each.textContent ?? "");
  announcement = setTimeout(() => say("status", ...texts), QUIET_MS);
}

/** @type {(arm: Arm, patient: Patient, entries: Entry[]) => void} */
function showAnswer(arm, patient, entries) {
  const { alpha, claims } = model.steps[arm.steps[patient.step]];
  const claim = claims[patient.known ? field("assignment").value : "untreated"];
  const isBeyond = entries.some((each) => each.remark && !each.question.is_optional);
  const card = cardFor(arm, patient, claim, isBeyond);
  const remarks = entries.map((each) => each.remark).filter(Boolean);
  sayEach("cautions", "li", [...remarks, ...arm.warnings, ...card.warnings]);
  part("card").replaceChildren(cardElement(card));
  sayEach("folded", "p", card.howSure);
  sayEach("about-alpha", "p", card.aboutAlpha);
  sayEach("entered", "li", [
    ...entries.map(({ question, shown }) => fill("entered", { label: question.label, value: shown })),
    ...(patient.known ? [chosenIn("arm"), fill("assignment", { value: chosenIn("assignment") })] : []),
    ...(card.hasGuarantee ? [fill("alpha", { value: alpha })] : []),
  ]);
  announce("#cautions li, .crt-card p");
}

function update() {
  const arm = model.arms[Number(field("treatment").value)];
  const situation = field("arm").value;
  const step = Number(field("alpha").value);
  const { alpha, warnings } = model.steps[arm.steps[step]];
  part("known").hidden = !situation;
  part("so-far").hidden = part("slider").hidden = !arm.one;
  /** @type {HTMLSelectElement} */ (part("arm")).options[1].text = arm.had;
  field("alpha").setAttribute("aria-valuetext", alpha);
  say("alpha-value", alpha);
  say("average", arm.average);
  sayEach("warnings", "li", warnings.map(sentenceAt));

  const inputs = model.inputs.map((question, at) => entryOf(question, `input-${at}`));
  const outcome = situation ? entryOf(model.outcome, "outcome") : null;
  const entries = (outcome ? [...inputs, outcome] : inputs).filter(
    (each) => !(each.isEmpty && each.question.is_optional),
  );
  const refusals = entries.filter((each) => each.isRefused).map((each) => each.remark);
  const empty = entries.filter((each) => each.isEmpty).map((each) => each.question.quoted);
  say("refusal", ...refusals);
  say("missing", empty.length ? fill("missing", { labels: listed(empty) }) : "");
  part("waiting").hidden = refusals.length > 0 || empty.length === 0;
  part("answer").hidden = refusals.length > 0 || empty.length > 0;
  if (part("answer").hidden) {
    sayEach("entered", "li", []);
    announce(refusals.length ? "#refusal" : "#missing");
    return;
  }
  const values = inputs.map((each) => (each.isEmpty ? NaN : each.value));
  const known = outcome && { arm: Number(situation), outcome: outcome.value };
  showAnswer(arm, { values, known, step }, entries);
}

/** Alpha and the treatment stay as they are. */
function nextPatient() {
  const treatment = field("treatment").value;
  /** @type {HTMLFormElement} */ (part("form")).reset();
  field("treatment").value = treatment;
  update();
  (document.getElementById("input-0") ?? part("next")).focus();
}

/** Paper cannot be unfolded. */
function unfoldForPrint() {
  for (const fold of [part("how-sure"), part("assumed")]) {
    if (fold.hasAttribute("open")) continue;
    fold.setAttribute("open", "");
    window.addEventListener("afterprint", () => fold.removeAttribute("open"), { once: true });
  }
}

document.addEventListener("input", update);
part("form").addEventListener("submit", (event) => event.preventDefault());
part("next").addEventListener("click", nextPatient);
part("print").addEventListener("click", () => window.print());
window.addEventListener("beforeprint", unfoldForPrint);
// A browser may refill a form after the script has run, and the answer must never lag behind it.
window.addEventListener("pageshow", update);
part("treatments").hidden = model.arms.length < 2;
part("optional").hidden = !model.inputs.some((each) => each.is_optional);
update();
part("no-script").hidden = true;
part("form").hidden = false;
