// The frame of every chart: axes, a size that follows its box, and a readout for the pointer and the arrow keys.

import { fill, h, svg } from "../dom.js";
import { count, toSteps } from "../format.js";

const HEIGHT = 230;
const MARGIN = { top: 10, right: 14, bottom: 42 };
const CHARACTER_WIDTH = 6.8;

/** An axis that covers the values, and ends on round numbers. */
export function roundAxis(values, { title, format }) {
  const [least, most] = values.reduce(
    ([a, b], value) => [Math.min(a, value), Math.max(b, value)],
    [Infinity, -Infinity],
  );
  const step = roundStep((most - least || Math.abs(most) || 1) / 5);
  const first = Math.floor(least / step);
  const last = Math.max(Math.ceil(most / step), first + 1);
  const ticks = Array.from({ length: last - first + 1 }, (_, n) => (first + n) * step);
  return { low: first * step, high: last * step, ticks, title, format: format ?? toSteps(step) };
}

/** An axis of the positions 1 to `length`, with a tick on each if they have `names`. */
export function positionAxis(length, { title, names }) {
  const step = names ? 1 : Math.max(roundStep(length / 8), 1);
  const ticks = Array.from({ length: Math.floor(length / step) }, (_, n) => (n + 1) * step);
  return {
    low: 0.5,
    high: length + 0.5,
    ticks,
    title,
    format: names ? (position) => names[position - 1] : count,
  };
}

/**
 * `draw(x, y)` makes the marks, given functions from values to pixels. `points` are the {x, y, text} that can be
 * read out, and `legend` maps the classes of marks to their names.
 */
export function plot({ label, x, y, draw, points, legend = {} }) {
  const canvas = svg("svg", { height: HEIGHT, "aria-hidden": "true" });
  const cursor = svg("circle.cursor", { r: 7, visibility: "hidden" });
  const readout = h("div.readout", { role: "status" });
  let toX, toY;
  let current = -1;

  function render(width) {
    const left = 12 + CHARACTER_WIDTH * Math.max(...y.ticks.map((tick) => y.format(tick).length));
    const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
    toX = (value) => left + ((value - x.low) / (x.high - x.low)) * (right - left);
    toY = (value) => bottom - ((value - y.low) / (y.high - y.low)) * (bottom - MARGIN.top);
    const widest = 6 + CHARACTER_WIDTH * Math.max(...x.ticks.map((tick) => x.format(tick).length));
    const stride = Math.ceil((widest * x.ticks.length) / (right - left));
    fill(
      canvas,
      y.ticks.map((tick) => [
        svg("line.grid", { x1: left, x2: right, y1: toY(tick), y2: toY(tick) }),
        svg("text", { x: left - 8, y: toY(tick) + 4, "text-anchor": "end" }, y.format(tick)),
      ]),
      x.ticks
        .filter((_, n) => n % stride === 0)
        .map((tick) =>
          svg("text", { x: toX(tick), y: bottom + 18, "text-anchor": "middle" }, x.format(tick)),
        ),
      svg("text", { x: (left + right) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, x.title),
      draw(toX, toY),
      cursor,
    );
  }

  function read(position) {
    current = position;
    const point = points[position];
    cursor.setAttribute("visibility", point ? "visible" : "hidden");
    readout.textContent = point?.text ?? "";
    if (!point) return;
    const [across, down] = [toX(point.x), toY(point.y)];
    cursor.setAttribute("cx", across);
    cursor.setAttribute("cy", down);
    const left = Math.min(
      Math.max(across - readout.offsetWidth / 2, 0),
      area.clientWidth - readout.offsetWidth,
    );
    readout.style.translate = `${left}px ${down - readout.offsetHeight - 12}px`;
  }

  function track(event) {
    const across = event.clientX - area.getBoundingClientRect().left;
    const distance = (n) => Math.abs(toX(points[n].x) - across);
    read(points.reduce((nearest, _, n) => (distance(n) < distance(nearest) ? n : nearest), 0));
  }

  function step(event) {
    const target = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: Infinity }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    read(Math.min(Math.max(target, 0), points.length - 1));
  }

  const area = h(
    "div.plot",
    {
      role: "group",
      tabindex: 0,
      "aria-label": `${label} The arrow keys read the values.`,
      onpointermove: track,
      onpointerdown: track,
      onpointerleave: (event) => event.pointerType === "mouse" && read(-1),
      onkeydown: step,
      onblur: () => read(-1),
    },
    canvas,
    readout,
  );
  new ResizeObserver(([{ contentRect }]) => contentRect.width && render(contentRect.width)).observe(area);
  const keys = Object.entries(legend).map(([kind, name]) => h("span", h(`i.${kind}`), name));
  return h("figure.chart", h("figcaption", h("span", y.title), keys), area);
}

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
}
