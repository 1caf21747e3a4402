// The JSON of /api/v1, as far as the page reads it. Times are ISO text unless they end in _ms.

/** The answer of each route that is read with GET. */
export interface GetRoutes {
  access: Access;
  climate: Climate;
  corrections: { corrections: PastCorrection[]; conflicts: Conflict[]; damaged: number };
  downloads: { downloads: { id: string; time: string }[] };
  events: { events: LogEvent[]; more: boolean };
  forms: Record<string, { title: string; fields: Field[]; source?: boolean }>;
  history: History;
  jobs: Job;
  lab: Lab;
  sensors: { sensors: Sensor[] };
  marks: { marks: Mark[]; left_out: number };
  runs: Runs;
  station: Station;
  totals: Totals;
  status: Status;
  uploads: { missing: string[] };
  values: Values;
}

export type Task = "assess" | "inspect" | "backup";
export type RunRoute = "runs/start" | "runs/stop" | "runs/add" | "runs/edit" | "runs/repeat";
export type CorrectionRoute = "flags" | "calibrations" | "clock" | "corrections/undo";

/** The answer of each route that is sent a POST. */
export type PostRoutes = Record<`jobs/${Task}`, Job> &
  Record<RunRoute, Run> &
  Record<"sensors/zero" | "sensors/fit", { done: string[]; id: string }> &
  Record<"sensors/points" | "sensors/points/undo", Sensor> &
  Record<CorrectionRoute, Correction> & { notes: LogEvent; downloads: GetRoutes["downloads"] };

export type QueryValue = string | number | boolean | null | undefined;
export type Query = Record<string, QueryValue | QueryValue[]>;
export type Period = { session: number | null; from?: string; until?: string };

// The station and its readings

export interface Access {
  has_log?: boolean;
  read_only: boolean;
  read_only_token?: string | null;
  largest_upload_bytes: number;
  longest_note: number;
}

export interface Station {
  name: string;
  timezone: string;
  utc_offset_s: number;
  channels: Channel[];
  rig: { channels: string[]; window_s: number; speed_basis: string } | null;
  sessions: Session[];
}

export interface Channel {
  name: string;
  quantity: string;
  unit: string;
  height_m: number | null;
}

export interface Session {
  id: number;
  start: string;
  end: string;
  source: string | null;
  simulated: boolean;
  time_unsure: boolean;
  has_samples: boolean;
  in_campaign: boolean;
  channels: string[];
}

export interface Values {
  log: string;
  session: number | null;
  running: boolean;
  simulated: boolean;
  time: string;
  now: string;
  latest: Record<
    string,
    { time: string; value: number | null; flag: string | null; stale: boolean }
  >;
  window_s: number | null;
  rolling: { channels: Record<string, Rolling>; rig?: OperatingPoint | null } | null;
  last_event: number;
  version: string;
  stalled: boolean;
}

export interface Rolling {
  count?: number;
  mean?: number | null;
  std?: number | null;
  gust?: number | null;
  turbulence_intensity?: number | null;
  weibull_k?: number | null;
  weibull_c?: number | null;
}

export interface Status {
  running: boolean;
  session: number | null;
  queue_depth: number;
  dropped_samples: number;
  clock_steps: number;
  log_bytes: number;
  disk_free_bytes: number;
  disk_days_left: number | null;
  warnings: string[];
  alarms: Alarm[];
  devices: Device[];
}

export interface Alarm {
  name: string;
  active: boolean;
  text: string;
}

export interface Device {
  name: string;
  state: string;
  last_reading: string | null;
  coverage: number | null;
  campaign_coverage: number | null;
  errors: Record<string, number>;
}

export interface LogEvent {
  id: number;
  time: string;
  kind: string;
  source: string;
  text: string;
}

// Charts

export interface History {
  from: string;
  until: string;
  source: string;
  resolution_s: number;
  channels: Record<string, Series>;
}

/** A null is a gap. */
export interface Series {
  time_ms: number[];
  mean: (number | null)[];
  min: (number | null)[];
  max: (number | null)[];
}

export interface Mark {
  kind: "flag" | "alarm" | "run" | "note";
  from_ms: number;
  until_ms: number;
  text: string;
  channel: string | null;
}

export interface Totals {
  period_s: number;
  units: Record<string, string>;
  periods: {
    start: string;
    channels: Record<string, { total: number | null; covered_s: number }>;
  }[];
  more: boolean;
}

export interface Climate {
  channel: string;
  start: string;
  end: string;
  interval_s: number;
  count: number;
  coverage: number;
  mean_ms: number | null;
  histogram: { edges_ms: number[]; share: number[] };
  weibull: { k: number; c: number; speed_ms: number[]; share: number[] } | null;
  rose: Rose | null;
}

export interface Rose {
  centres_deg: number[];
  speed_edges_ms: number[];
  table: number[][];
}

// Corrections

export interface Correction {
  done: string[];
  id: string | null;
  warning: string | null;
  job: Job | null;
  preview: {
    text: string;
    effect: Effect | null;
    replaces: { id: string; text: string }[];
    implausible: boolean;
  } | null;
}

export interface Effect {
  text: string;
  records: number;
  from: string | null;
  until: string | null;
}

export interface PastCorrection {
  id: string;
  kind: string;
  time: string | null;
  text: string;
  state: "in_force" | "undone" | "replaced";
  can_undo: boolean;
  undoes: string[];
  effect: Effect | null;
}

export interface Conflict {
  kept: string;
  overruled: string;
  text: string;
}

// A rig's runs

export type Figure =
  | "speed_rpm"
  | "level_m"
  | "flow_m3s"
  | "net_head_m"
  | "shaft_power_w"
  | "efficiency"
  | "k_q"
  | "k_h"
  | "k_p"
  | "k_s";
export type Figures = Partial<Record<Figure, number | null>>;

export interface OperatingPoint extends Figures {
  run?: string | null;
  steady?: boolean | null;
  settling?: boolean;
  speed_basis?: string;
  shaft_power_source?: string | null;
  warnings?: { text: string }[];
}

export interface Run {
  number: number;
  label: string;
  session: number;
  start: string;
  stop: string | null;
  settings: Record<string, number | string>;
  description: string;
  /** What was typed for each role, in that role's unit. */
  readings: Record<string, string>;
}

export interface Runs {
  runs: Run[];
  dropped: Run[];
  next: { description: string } | null;
  matrix: { done: number; total: number };
  /** What a run would be started with now. */
  planned: { description: string };
  /** The roles for which the rig has no instrument. */
  lacking: string[];
  roles: { name: string; label: string; unit: string }[];
  overlaps: string[];
}

export interface Sensor {
  channel: string;
  kind: "zero" | "tank";
  quantity: string;
  unit: string;
  known_unit: string;
  points: { known: number; reading: number; residual: number | null }[];
  line: string;
  problem: string;
}

export interface Lab {
  runs: RunResult[];
  speed_curves: SpeedCurve[];
  differences: string[];
  matrix: Runs["matrix"];
}

export interface RunResult extends Figures {
  number: number | null;
  label: string;
  session: number | null;
  usable: boolean;
  findings: Finding[];
  next_step: string;
  notes: string[];
  runner: string | null;
  opening: number | null;
  runner_diameter_m: number | null;
  penstock_diameter_m: number | null;
  nozzle_ratio: number | null;
  shaft_power_source: string | null;
  speed_basis: string;
  uncertainty?: Figures | null;
}

export interface SpeedCurve extends Partial<Record<Figure, (number | null)[]>> {
  speed_rpm: number[];
  runner: string | null;
  runner_diameter_m: number | null;
  penstock_diameter_m: number | null;
  opening: number | null;
}

// Assessments

export interface Upload {
  upload: string;
  name: string;
}

export interface Job {
  id: string;
  state: "waiting" | "running" | "done" | "failed" | "cancelled";
  label: string;
  progress: number | null;
  error: string | null;
  /** The option that the error blames. */
  field: string | null;
  /** The name to save each file under. */
  files: Record<string, string>;
}

export interface Field {
  name: string;
  label: string;
  kind: "text" | "switch" | "file";
  choices: string[];
  help: string;
  group: string | null;
  repeatable: boolean;
  required: boolean;
  amount: boolean;
  /** A field for files also takes text. */
  typed?: boolean;
  /** A tick box that stands for the latest answer of this topic. */
  result?: string | null;
  for_reading: boolean;
}

export type OptionValue = string | boolean | undefined | { upload?: string } | OptionValue[];

export interface AssessRequest {
  topic: string;
  upload?: string;
  options: Record<string, OptionValue>;
}

export interface Finding {
  severity: string;
  text: string;
  remedy: string;
  count?: number;
}

/** The answer.json of the task "assess". */
export interface Answer {
  /** A village study can build on it. */
  for_study: boolean;
  name: string;
  kind: string;
  subtitle: string;
  simulated: boolean;
  grade: "sound" | "indicative" | "insufficient";
  meaning: string;
  answer: string;
  tiles: { label: string; value: string; unit?: string; note?: string }[];
  findings: Finding[];
  /** The same, with those that repeat one another as one. */
  shown_findings: Finding[];
  notes: string[];
  /** What was given, what the file states and what was guessed: a label and a line each. */
  reading: [string, string][];
  main_table: Table | null;
  sections: { title: string; blocks: Block[] }[];
  command: string;
  command_note?: string;
}

export interface Table {
  title: string;
  headings: string[];
  rows: string[][];
  note: string;
  highlight: number | null;
}

export type Block =
  | ({ kind: "table" } & Table)
  | { kind: "bullets"; items: string[] }
  | { kind: "facts"; items: [string, string][] }
  | { kind: "plot"; file: string; caption: string }
  | { kind: "paragraph"; text: string };

/** The answer.json of the task "inspect". */
export interface Inspection {
  topic: string | null;
  format?: string | null;
  notes?: string[];
  findings?: Finding[];
  refusal: string | null;
  question?: Question | null;
  first_lines?: string[];
  sheets?: string[];
  columns: Column[];
  /** The units on offer for each role. */
  roles: Record<string, string[]>;
  has_heights: boolean;
}

export interface Question {
  problem: string;
  text: string;
  /** Each option is a field's name and its value, which is "True" for a switch. */
  choices: { label: string; options: [string, string][]; samples: string[] }[];
}

export interface Column {
  number: number;
  heading: string;
  role: string | null;
  unit: string | null;
  statistic?: string | null;
  height_m?: number | null;
  samples: string[];
}
