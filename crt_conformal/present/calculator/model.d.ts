// What export.py hands to the page. Pairs are control, treated. A choice is its place in the menu.

type Pair<T> = [T, T];
type Limits = [low: number, high: number];

/** A term for each input, in the form's order: straight between the knots, and flat beyond them. */
interface Additive {
  intercept: number;
  terms: { knots: number[]; values: number[] }[];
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
}

/** The threshold of a good result is `listed`, for each choice or once for all, or else worked out. */
interface Good {
  input: number | null;
  listed: number[] | null;
  factor: number;
  offset: number;
  tolerance: number;
  tiny: number;
  definition: string;
  low: number;
  high: number;
  step: number;
  cuts: number[];
  gaps: number[];
  cells: Pair<number[][]>;
  isAbove: boolean;
}

interface Format {
  digits: number;
  factor: number;
  unit: string;
}

/** The interval for an outcome is its function, less and plus that step's two cutoffs. */
interface Conformal {
  functions: Pair<Additive>;
  cutoffs: Pair<[below: number, above: number]>[];
}

/** What one step of the slider promises in one situation. Numbers are places in `Model.sentences`. */
interface Claim {
  promise: number;
  warnings: number[];
  guarantee: number;
  beyond: number;
}

interface Step {
  alpha: string;
  warnings: number[];
  claims: Record<string, Claim>;
}

interface Model {
  inputs: Question[];
  outcome: Question;
  scale: { limits: Limits; whole: boolean };
  expected: { functions: Pair<Additive>; link: string; limits: Limits };
  good: Good | null;
  untreated: Conformal;
  known: Conformal;
  isCentred: boolean;
  /** The average to quote for an expected effect below, between and above the limits. */
  thirds: { limits: Limits; contexts: { first: string; after: string }[] };
  /** By where the lower end lies against the smallest difference that matters, and then the upper. */
  importance: { size: number; sentences: string[][] } | null;
  steps: Step[];
  sentences: string[];
  notes: string[];
  formats: { outcome: Format; expected: Format };
  templates: Record<string, string>;
  words: {
    arms: Pair<string>;
    answers: Pair<string> | null;
    sides: [below: string, above: string];
    outcome: string;
    expected: string;
    subject: string;
    question: string;
    tooFew: string;
    minus: string;
  };
}

interface Bounds {
  estimate: number;
  lower: number;
  upper: number;
}

interface Patient {
  values: number[];
  known: { arm: number; outcome: number } | null;
  step: number;
}

interface Effects {
  arms: Bounds[];
  effect: Bounds;
}

interface Forecast {
  expected: number[];
  chances: number[] | null;
  context: { first: string; after: string };
}

interface Entry {
  question: Question;
  value: number;
  shown: string;
  remark: string;
  isRefused: boolean;
  isEmpty: boolean;
}
