// Numbers and times for people. Times show in the station's zone, wherever the viewer is.

/** @import { Channel, Station } from "./routes.js" */

export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
export const NOTHING = "–";

const POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");
/** @type {Record<string, number>} */
const DECIMALS = {
  wind_speed: 1,
  wind_direction: 0,
  temperature: 1,
  pressure: 1,
  humidity: 0,
  distance: 3,
  level: 3,
  shaft_speed: 1,
};

/** @type {{ named: Intl.DateTimeFormat | null, offset: number }} */
let zone = { named: null, offset: 0 };

/** @param {Station} station */
export function setZone({ timezone, utc_offset_s }) {
  zone = { named: null, offset: utc_offset_s * SECOND };
  try {
    /** @type {Intl.DateTimeFormatOptions} */
    const parts = {
      year: "numeric",
      month: "numeric",
      day: "numeric",
      hour: "numeric",
      minute: "numeric",
    };
    zone.named = new Intl.DateTimeFormat("en-US", {
      timeZone: timezone,
      hourCycle: "h23",
      ...parts,
    });
  } catch {
    // A zone such as "UTC-5" has no name that the browser knows, and no summer time either.
  }
}

/**
 * The station's clock less UTC at a time, in milliseconds.
 * @param {number} time
 */
export function offsetAt(time) {
  if (!zone.named) return zone.offset;
  const part = Object.fromEntries(
    zone.named.formatToParts(time).map(({ type, value }) => [type, Number(value)]),
  );
  return (
    Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute) -
    Math.floor(time / MINUTE) * MINUTE
  );
}

/** @param {number} offset */
export function offsetName(offset) {
  return offset ? `UTC${offset > 0 ? "+" : "−"}${iso(Math.abs(offset)).slice(11, 16)}` : "UTC";
}

/** @param {number} time */
export const iso = (time) => new Date(time).toISOString();

/**
 * Such as "2026-03-01 20:15:00", from milliseconds or ISO text.
 * @param {number | string} time
 */
export function localTime(time) {
  const instant = new Date(time).getTime();
  return iso(instant + offsetAt(instant))
    .slice(0, 19)
    .replace("T", " ");
}

/**
 * Read "2026-03-01", "2026-03-01T20:15" and the like as if they were in UTC.
 * @param {string} text
 */
export function readWallTime(text) {
  const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] = text
    .split(/[-T :]/)
    .map(Number);
  return Date.UTC(year, month - 1, day, hour, minute) + Math.round(second * SECOND);
}

/**
 * Read a time as the routes do: in the station's zone, unless it has an offset. Else NaN.
 * @param {string} text
 */
export function readTime(text) {
  const [, day, time = "T00:00", offset] =
    text.match(/^(\d{4}-\d\d-\d\d)(T[\d:.]+)?(Z|[-+]\d\d:\d\d)?$/) ?? [];
  const instant = Date.parse(`${day}${time}${offset ?? "Z"}`);
  // A browser would take 30 February for 2 March.
  if (Number.isNaN(instant) || !iso(Date.parse(day)).startsWith(day)) return NaN;
  return offset ? instant : instant - offsetAt(instant - offsetAt(instant));
}

/**
 * The instants at which the station's clock showed a time: two as summer time ends, and none as it
 * begins.
 * @param {string} text
 */
export function instantsOf(text) {
  const wall = readWallTime(text);
  const offsets = new Set([offsetAt(wall - DAY), offsetAt(wall + DAY)]);
  return [...offsets].map((offset) => wall - offset).filter((at) => at + offsetAt(at) === wall);
}

/** @param {number} span */
export function duration(span) {
  /** @type {[number, string][]} */
  const units = [
    [DAY, "d"],
    [HOUR, "h"],
    [MINUTE, "min"],
    [SECOND, "s"],
  ];
  for (const [size, symbol] of units) {
    if (span >= 2 * size || span === size) return `${grouped(Math.round(span / size))} ${symbol}`;
  }
  return `${Number((span / SECOND).toPrecision(2))} s`;
}

/** @param {number} span */
export const ago = (span) => `${duration(Math.max(Math.round(span / SECOND), 0) * SECOND)} ago`;

/** @param {number} count */
export const grouped = (count) => count.toLocaleString("en-GB");

/**
 * @param {number | null | undefined} value
 * @param {number} [decimals]
 */
export const fixed = (value, decimals) =>
  value == null ? NOTHING : value.toFixed(decimals).replace(/^-(0\.?0*)$/, "$1");

/** @param {number | null | undefined} value */
export function significant(value, digits = 3) {
  if (value == null) return NOTHING;
  const size = Math.abs(value);
  if (size && (size < 0.01 || size >= 1e6)) return value.toExponential(digits - 1);
  return size >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
}

/**
 * @param {number | null} value
 * @param {string} quantity
 */
export function reading(value, quantity) {
  return quantity in DECIMALS ? fixed(value, DECIMALS[quantity]) : significant(value, 4);
}

/**
 * Only a whole share shows as 100, so that a loss is never rounded away.
 * @param {number | null | undefined} share
 */
export const percent = (share) =>
  share == null ? NOTHING : fixed(share < 1 ? Math.min(100 * share, 99.9) : 100 * share, 1);

/** @param {number} count */
export const bytes = (count) =>
  count >= 1e9 ? [fixed(count / 1e9, 1), "GB"] : [fixed(count / 1e6, 1), "MB"];

/** @param {number} degrees */
export const compassPoint = (degrees) => POINTS[Math.round(degrees / 22.5) % 16];

/** @param {Channel} channel */
export const unitOf = (channel) => (channel.unit === "deg" ? "°" : channel.unit);

/** @param {Channel} channel */
export function nameOf(channel) {
  return channel.height_m == null
    ? channel.name
    : `${channel.name}, ${Number(channel.height_m.toFixed(1))}\u00a0m`;
}

/** @param {string} words */
export const sentence = (words) =>
  words.charAt(0).toUpperCase() + words.slice(1).replaceAll("_", " ");
