// What export.py hands to the page. Pairs are control, treated. A choice is its place in the menu.

type Pair<T> = [T, T];
type Limits = [low: number, high: number];

/** A term for each input that it uses: straight between the knots, and flat beyond them. */
interface Additive {
  intercept: number;
  terms: { input: number; knots: number[]; values: number[] }[];
}

/** A number that is asked for. `faults` has a sentence for each thing that can be wrong with it. */
interface Quantity {
  seen: Limits;
  possible: Limits;
  whole: boolean;
  faults: Record<Fault, string>;
}
type Fault = "impossible" | "fraction" | "far" | "beyond" | "unreadable" | "ambiguous";

interface Question {
  label: string;
  quoted: string;
  quantity: Quantity | null;
  is_optional: boolean;
  /** What follows each choice, or any number, in print. */
  unlearned: string[];
}

/** The threshold of a good result is `listed`, for each choice or once for all, or else worked out. */
interface Good {
  input: number | null;
  listed: number[] | null;
  factor: number;
  offset: number;
  tolerance: number;
  tiny: number;
  low: number;
  high: number;
  step: number;
  cuts: number[];
  gaps: number[];
  falls: Pair<number[][]>;
  good_is_above: boolean;
  margin: Margin;
}

interface Margin {
  link: string;
  typical: number;
  base: number;
  risk: number;
  along_risk: number;
  effect: number;
  along_effect: number;
  widest: number;
  risk_by_effect: number;
  least: number;
  doubt: number;
  overlap: number;
  least_doubt: number;
  rarity: Additive | null;
  misfit: Additive | null;
}

/** One outcome's models, for one treated arm. `needs` are places among the inputs. Empty if it is constant. */
interface Outcome {
  needs: number[];
  functions: Pair<Additive>;
  link: { name: string; low: number; high: number };
  margin: Margin;
  good: Good | null;
}

// The next four are the Python classes of the same names.

interface Difference {
  control: number;
  treated: number;
  lower: number;
  upper: number;
}

interface Counting {
  factor: number;
  digits: number;
  unit: string;
  is_chance: boolean;
  ways: [below: string, above: string];
  suffix: string;
}

interface Measure {
  reads: "expected" | "no event" | "good" | "not good";
  label: string;
  phrase: string;
  verb: string;
  counting: Counting;
  better: number;
  shown: number;
  varies: boolean;
  overall: Difference;
  remark: string;
  meaning: string;
  rest: string;
  constant: string;
}

interface Overall {
  verdict: string;
  sentence: string;
  is_too_small: boolean;
  own: Counting | null;
  has_threshold: boolean;
  important: number | null;
  size: string;
  how_sure: string[];
  harms: string;
  better: number;
}

/** An outcome's interval is the sum of its centres, less and plus its slacks and that step's cutoffs. */
interface Conformal {
  centres: Pair<Additive[]>;
  slacks: Pair<Additive[]>;
  cutoffs: Pair<[below: number, above: number]>[];
}

interface Words {
  arms: Pair<string>;
  better: string;
  ways: [below: string, above: string];
  tones: [below: string, above: string];
  digits: number;
  factor: number;
  unit: string;
  is_percent: boolean;
  answers: Pair<string> | null;
  outcome: string;
  effect: string;
  subject: string;
  too_few: string;
}

/** What gives one patient's interval. */
interface One {
  limits: Limits;
  reach: number;
  whole: boolean;
  untreated: Conformal;
  known: Conformal;
  is_centred: boolean;
  /** By where the lower end lies against the smallest difference that matters, and then the upper. */
  importance: { size: number; sentences: string[][] } | null;
  words: Words;
}

/** One treated arm against the control. Its first outcome leads. `steps` are places in `Model.steps`. */
interface Arm {
  arms: Pair<string>;
  measures: Measure[];
  outcomes: Outcome[];
  header: string[];
  overall: Overall;
  warnings: string[];
  average: string;
  had: string;
  one: One | null;
  steps: number[];
}

/** What one step of the slider promises in one situation. Numbers are places in `Model.sentences`. */
interface Claim {
  warnings: number[];
  guarantee: number;
  beyond: number;
  why: number;
}

interface Step {
  alpha: string;
  warnings: number[];
  claims: Record<string, Claim>;
}

interface Model {
  inputs: Question[];
  outcome: Question;
  arms: Arm[];
  steps: Step[];
  /** Each is a list of places in `pieces`. */
  sentences: number[][];
  pieces: string[];
  templates: Record<string, string>;
  minus: string;
}

// The rest is the script's own.

interface Bounds {
  estimate: number;
  lower: number;
  upper: number;
}

interface Known {
  arm: number;
  outcome: number;
}

/** An input that was left empty is NaN. */
interface Patient {
  values: number[];
  known: Known | null;
  step: number;
}

interface Effects {
  arms: Bounds[];
  effect: Bounds;
}

interface Forecast {
  effect: Difference;
  gain: Difference | null;
}

interface Reading {
  measure: Measure;
  found: Difference;
  isOwn: boolean;
  state: string;
  tone: string;
  change: number;
  pair: number[];
  isByChance: boolean;
}

interface Group {
  tone: string;
  count: number;
  text: string;
}

type Row = Record<"label" | "remark" | "control" | "treated" | "change" | "span" | "tone" | "tag", string>;

interface FactBox {
  headline: string;
  sentence: string;
  range: string;
  tone: string;
  groups: Group[];
  overall: string;
  header: string[];
  rows: Row[];
  meaning: string;
  howSure: string[];
}

interface Picture {
  lower: number;
  upper: number;
  ends: string[];
  zero: string;
  better: string;
}

/** What card.js draws. The app sends it from Python, and the calculator works it out. */
interface Drawn {
  own: string;
  box: FactBox | null;
  gist: string;
  interval: string;
  picture: Picture | null;
}

interface Card extends Drawn {
  howSure: string[];
  aboutAlpha: string[];
  hasGuarantee: boolean;
  warnings: string[];
}

interface Entry {
  question: Question;
  value: number;
  shown: string;
  remark: string;
  isRefused: boolean;
  isEmpty: boolean;
}
