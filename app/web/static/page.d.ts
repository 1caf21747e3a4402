// The types that the page's modules share. Only the type checker reads this file.

import type * as Plotly from "plotly.js";
import type {
  Channel,
  Figure,
  History,
  Run,
  Series,
  Session,
  Station,
  Status,
  Values,
} from "./routes.js";

declare global {
  interface Window {
    /** Missing until the first chart has loaded it. */
    Plotly: typeof Plotly;
  }
  interface WindowEventMap {
    replaystart: CustomEvent<Session>;
  }
}

export interface State {
  station: Station | null;
  values: Values | null;
  status: Status | null;
  connected: boolean;
  serverError: string | null;
  replaying: boolean;
  /** The log was not recording when the page opened, and is not being replayed. */
  archived: boolean;
  clockAhead: number;
}

/** The state once a log has been read, which every view but Assess can count on. */
export interface LogState extends State {
  station: Station;
  values: Values;
}

export interface View {
  title(station: Station | null): string | null;
  update(state: State): void;
}

export interface KnownRun extends Run {
  dropped: boolean;
}

/** One way of making a correction, with the label of its button. */
export interface Choice {
  label: string;
  /** It is called again when the user confirms. */
  body: () => object;
  caution?: string;
  /** It is meant for data that are still to come. */
  forNewData?: boolean;
}

// Elements

/** Nothing is shown for false, null or undefined. */
export type Child = Node | string | number | false | null | undefined;
export type Children = Child | Child[];

export interface Tile {
  label: Children;
  value: string;
  unit?: string | false;
  note?: string | null;
  tone?: string | null;
}

export interface Reading extends Omit<Tile, "label"> {
  number?: number | null;
  fresh?: boolean;
}

type ElementOfTag<Tag> = Tag extends keyof HTMLElementTagNameMap
  ? HTMLElementTagNameMap[Tag]
  : HTMLElement;

/** The element that a name such as "a.plot" makes. */
export type ElementNamed<Name> = Name extends `${infer Tag}.${string}`
  ? ElementOfTag<Tag>
  : ElementOfTag<Name>;

/** The elements of index.html that are used as more than an HTMLElement. */
type ElementsById = Record<
  "get-layout" | "get-records" | "get-report" | "get-samples" | "get-tables",
  HTMLAnchorElement
> &
  Record<"preview-dialog" | "flag-dialog" | "run-dialog", HTMLDialogElement> &
  Record<"choices", HTMLFieldSetElement> &
  Record<"calibration-form" | "edit-form" | "flag-form" | "note-form" | "run-form", HTMLFormElement> &
  Record<"assess-form" | "columns-form" | "readings-form" | "sensor-form", HTMLFormElement> &
  Record<"file" | "from" | "notes-only" | "seek" | "until", HTMLInputElement> &
  Record<"anemometer" | "mast-span" | "pace" | "rig-span" | "session", HTMLSelectElement> &
  Record<"rig-session" | "update-since", HTMLSelectElement> &
  Record<"note", HTMLTextAreaElement>;

export type ElementWithId<Id> = Id extends keyof ElementsById ? ElementsById[Id] : HTMLElement;

// Charts

export type Trace = Partial<Plotly.PlotData> & { offset?: number; meta?: string };
export type Layout = Partial<Plotly.Layout>;
export type Axis = Partial<Plotly.LayoutAxis>;
export type Shape = Partial<Plotly.Shape>;
export type Annotation = Partial<Plotly.Annotations>;

export interface Chart {
  figure: HTMLElement;
  key: HTMLElement;
  plot: HTMLElement;
  period: number[];
  names: string[];
  listening: boolean;
}

export interface Line extends Series {
  channel: Channel;
  colour: string;
  x: string[];
}

export interface TraceHandlers {
  zoom?(from: number, until: number): void;
  select?(from: number, until: number, names: string[]): void;
  chosen?(): { name: string }[];
  shown?(history: History): void;
  failed?(reason: string): void;
}

export type Curve = Partial<Record<Figure, (number | null)[]>> & { dash?: Plotly.Dash };
