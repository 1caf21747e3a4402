// Choosing a stretch of a chart by dragging across it, with a mouse or a finger.

import { MARGIN } from "./charts.js";
import { element, required } from "./dom.js";

const SHORTEST_PX = 4;

/**
 * Return a cover for a chart. `onSelect` takes both ends, as shares of the chart's width.
 * @param {(shares: number[]) => void} onSelect
 */
export function dragSurface(onSelect) {
  const band = element("div");
  const surface = element("div.drag-surface", band);
  Object.assign(surface.style, { left: `${MARGIN.l}px`, right: `${MARGIN.r}px` });
  /** @type {number | null} */
  let start = null;

  /** @param {PointerEvent} event */
  const shareAt = ({ clientX }) => {
    const { left, width } = surface.getBoundingClientRect();
    return Math.min(Math.max((clientX - left) / width, 0), 1);
  };
  /** @param {PointerEvent} event */
  const ends = (event) => [required(start), shareAt(event)].sort((a, b) => a - b);
  const finish = () => {
    start = null;
    band.hidden = true;
  };

  surface.addEventListener("pointerdown", (event) => {
    start = shareAt(event);
    surface.setPointerCapture(event.pointerId);
  });
  surface.addEventListener("pointermove", (event) => {
    if (start == null) return;
    const [low, high] = ends(event);
    Object.assign(band.style, { left: `${100 * low}%`, width: `${100 * (high - low)}%` });
    band.hidden = false;
  });
  surface.addEventListener("pointerup", (event) => {
    if (start == null) return;
    const [low, high] = ends(event);
    finish();
    if ((high - low) * surface.clientWidth >= SHORTEST_PX) onSelect([low, high]);
  });
  surface.addEventListener("pointercancel", finish);
  finish();
  return surface;
}
