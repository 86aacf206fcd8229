// The pictures of a series, in SVG. Here and in the other scripts, text enters the document only as text.
"use strict";

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent ? parent.appendChild(node) : node;
}

// A path through the values from the point `first` on. It breaks at gaps, and a lone point is a dot.
function outline(values, first, x, y) {
  const at = (value, t) => `${x(first + t).toFixed(1)} ${y(value).toFixed(1)}`;
  const piece = (value, t) => (t && values[t - 1] !== null ? `L${at(value, t)}` : `M${at(value, t)}h0`);
  return values.map((value, t) => (value === null ? "" : piece(value, t))).join("");
}

function extremes(values) {
  const seen = values.filter((value) => value !== null);
  const [low, high] = seen.length ? [Math.min(...seen), Math.max(...seen)] : [0, 0];
  const margin = high > low ? 0 : Math.abs(high) / 10 || 1;
  return [low - margin, high + margin];
}

function sparkline({ history, bands }) {
  const svg = shape(null, "svg", { class: "spark", viewBox: "0 0 150 26", preserveAspectRatio: "none", "aria-hidden": true });
  const [past, ahead] = [history.slice(-60), (bands[0] ?? []).slice(0, 24)];
  const [low, high] = extremes([...past, ...ahead]);
  const x = (t) => 1 + (148 * t) / Math.max(past.length + ahead.length - 1, 1);
  const y = (value) => 25 - 24 * ((value - low) / (high - low));
  shape(svg, "path", { class: "past", d: outline(past, 0, x, y) });
  shape(svg, "path", { class: "ahead", d: outline(ahead, past.length, x, y) });
  return svg;
}

// Three to six round values from low to high, with their labels.
function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 6);
  const values = Array.from({ length: 7 }, (_, i) => (Math.ceil(low / step) + i) * step).filter((value) => value <= high);
  const notation = step >= 1e15 || step < 1e-6 ? "scientific" : step >= 1e5 ? "compact" : "standard";
  const format = new Intl.NumberFormat("en", { notation, maximumSignificantDigits: 13 });
  return values.map((value) => [value, format.format(value + 0)]);
}

// The series from its point `first`. `onPoint` is told which point the pointer is at, or null.
function chart(view, first, width, onPoint) {
  const { history, bands, times, tried, origin } = view;
  const height = width < 500 ? 210 : 270;
  const svg = shape(null, "svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img" });
  svg.setAttribute("aria-label", `The series ${view.name}`);
  const [past, last] = [history.slice(first), times.length - 1];

  // A range may run off the picture, so that a very wide one does not flatten the rest.
  const core = extremes([...past, ...(bands[0] ?? [])]);
  const whole = extremes([...past, ...bands.flat(), ...tried]);
  const reach = 1.5 * (core[1] - core[0]);
  const [low, high] = [Math.max(whole[0], core[0] - reach), Math.min(whole[1], core[1] + reach)];
  const marks = ticks(low, high);
  const left = 10 + 7 * Math.max(1, ...marks.map(([, label]) => label.length));
  const [right, top, bottom] = [width - 8, 8, height - 24];
  const gap = (right - left) / Math.max(last - first, 1);
  const x = (t) => left + gap * (t - first);
  const y = (value) => bottom - (bottom - top) * Math.min(Math.max((value - low) / (high - low), 0), 1);

  for (const [value, label] of marks) {
    shape(svg, "path", { class: "grid", d: `M${left} ${y(value)}H${right}` });
    shape(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label);
  }
  // The labels keep in step with the first forecast, at a distance that seasons divide.
  const room = 7 * Math.max(times[first].length, times[last].length) + 24;
  const least = Math.ceil(room / gap);
  const every = [1, 2, 4, 12].find((step) => step >= least) ?? 12 * Math.ceil(least / 12);
  for (let t = first + ((history.length - first) % every); t <= last; t += every) {
    shape(svg, "path", { class: "cursor", d: `M${x(t)} ${bottom}v4` });
    const half = 3.3 * times[t].length;
    shape(svg, "text", { x: Math.min(Math.max(x(t), half), width - half), y: height - 6, "text-anchor": "middle" }, times[t]);
  }
  for (const [from, to, name] of view.holidays.filter((mark) => mark[1] >= first)) {
    const [a, b] = [Math.max(x(from - 0.5), left), Math.min(x(to + 0.5), right)];
    const box = shape(svg, "rect", { class: "holiday", x: a, y: top, width: Math.max(b - a, 1.5), height: bottom - top });
    shape(box, "title", {}, name);
  }
  for (let i = 1; i < bands.length; i += 2) {
    const steps = bands[i].map((_, h) => h).filter((h) => bands[i][h] !== null && bands[i + 1][h] !== null);
    const edge = (band) => steps.flatMap((h) => (steps.length > 1 ? [0] : [-4, 4]).map((side) => `${x(history.length + h) + side} ${y(band[h])}`));
    if (steps.length) shape(svg, "path", { class: "band", d: `M${[...edge(bands[i]), ...edge(bands[i + 1]).reverse()].join("L")}Z` });
  }
  const begin = Math.max(first - origin, 0);
  shape(svg, "path", { class: "tried", d: outline(tried.slice(begin), origin + begin, x, y) });
  shape(svg, "path", { class: "past", d: outline(past, first, x, y) });
  if (bands.length) shape(svg, "path", { class: "ahead", d: outline([history.at(-1) ?? null, ...bands[0]], history.length - 1, x, y) });
  for (const [t, , kind] of view.outliers.filter(([t]) => t >= first && history[t] !== null)) {
    shape(shape(svg, "circle", { class: "outlier", cx: x(t), cy: y(history[t]), r: 4.5 }), "title", {}, kind);
  }

  const cursor = shape(svg, "path", { class: "cursor" });
  const point = (event) => {
    const box = svg.getBoundingClientRect();
    const t = Math.min(Math.max(first + Math.round((((event.clientX - box.left) * width) / box.width - left) / gap), first), last);
    cursor.setAttribute("d", `M${x(t)} ${top}V${bottom}`);
    onPoint(t);
  };
  svg.addEventListener("pointermove", point);
  svg.addEventListener("pointerdown", point);
  svg.addEventListener("mouseleave", () => (cursor.removeAttribute("d"), onPoint(null)));
  return svg;
}
