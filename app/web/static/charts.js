// The one look of every chart. plotly.js is large, so it loads only once the numbers are showing.

/** @import { Annotation, Axis, Layout, Trace } from "./page.js" */

export const COLOURS = Array.from({ length: 8 }, (_, index) => `var(--series-${index})`);
export const INK = "var(--ink)";
export const GRID = "var(--grid)";
export const MARGIN = { l: 48, r: 8, t: 8, b: 26 };

/** @type {Partial<import("plotly.js").Config>} */
const CONFIG = {
  displayModeBar: false,
  showTips: false,
  doubleClick: false,
  showAxisDragHandles: false,
};

/** @type {Promise<Window["Plotly"]> | null} */
let loading = null;
/**
 * What each chart shows, to draw it again in other colours.
 * @type {Map<HTMLElement, [Trace[], Layout]>}
 */
const drawn = new Map();

addEventListener("themechange", () => drawn.forEach((content, target) => draw(target, ...content)));

/** @returns {Promise<Window["Plotly"]>} */
function library() {
  loading ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: "plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () =>
      setTimeout(() => {
        loading = null;
        resolve(library());
      }, 2000);
    document.head.append(script);
  });
  return loading;
}

const resizing = new ResizeObserver((entries) => {
  for (const entry of entries) {
    const target = /** @type {HTMLElement & { layout?: { width: number } }} */ (entry.target);
    const { width } = entry.contentRect;
    if (width && target.layout && Math.abs(width - target.layout.width) > 1) {
      window.Plotly.relayout(target, { width });
    }
  }
});

/**
 * @param {Axis} settings
 * @returns {Axis}
 */
export function axis(settings = {}) {
  return {
    gridcolor: GRID,
    linecolor: "var(--edge)",
    zeroline: false,
    fixedrange: true,
    exponentformat: "e",
    tickangle: 0,
    ticks: "outside",
    ticklen: 3,
    tickcolor: "var(--edge)",
    ...settings,
  };
}

/**
 * plotly.js reads a little HTML in any text, so users' names are escaped on the way in.
 * @param {string} text
 */
export function escapeHtml(text) {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * Put the theme's colours in place of the CSS variables, which plotly.js cannot read.
 * @param {unknown} value
 * @param {CSSStyleDeclaration} style
 * @returns {unknown}
 */
function themed(value, style, key = "") {
  if (typeof value === "string" && key.endsWith("color"))
    return value.replace(/var\((.+)\)/, (_, name) => style.getPropertyValue(name).trim());
  if (Array.isArray(value))
    return value[0] instanceof Object ? value.map((item) => themed(item, style)) : value;
  if (!(value instanceof Object)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [name, themed(item, style, name)]),
  );
}

/**
 * @param {HTMLElement} target
 * @param {Trace[]} data
 * @param {Layout} layout
 */
export async function draw(target, data, layout) {
  const plotly = await library();
  /** @type {Layout} */
  const common = {
    width: target.clientWidth || 300,
    height: parseFloat(getComputedStyle(target).height) || 200,
    font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: INK },
    margin: MARGIN,
    paper_bgcolor: "var(--card)",
    plot_bgcolor: "var(--card)",
    showlegend: false,
    dragmode: false,
    hoverlabel: {
      bgcolor: "var(--card)",
      bordercolor: "var(--edge)",
      font: { color: INK },
      namelength: 24,
    },
  };
  drawn.set(target, [data, layout]);
  const style = getComputedStyle(document.documentElement);
  const themedData = /** @type {Trace[]} */ (themed(data, style));
  const themedLayout = /** @type {Layout} */ (themed({ ...common, ...layout }, style));
  await plotly.react(target, themedData, themedLayout, CONFIG);
  resizing.observe(target);
}

/** @param {HTMLElement} target */
export function erase(target) {
  drawn.delete(target);
  resizing.unobserve(target);
  window.Plotly?.purge(target);
}

/**
 * Words in the middle of a chart that has nothing to show.
 * @param {string} text
 * @returns {Annotation[]}
 */
export function placeholder(text) {
  return [
    {
      text,
      xref: "paper",
      yref: "paper",
      x: 0.5,
      y: 0.5,
      showarrow: false,
      bgcolor: "var(--card)",
    },
  ];
}
