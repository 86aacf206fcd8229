// One series in full: its picture, its forecast as numbers, its backtest and its diagnostics.

function node(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const formats = new Map();

function fixed(value, decimals) {
  if (value === null || value === undefined) return "–";
  if (decimals > 9 || Math.abs(value) >= 1e15) return value.toExponential(3);
  if (!formats.has(decimals)) {
    formats.set(decimals, new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }));
  }
  return formats.get(decimals).format(value);
}

const brief = (value) => fixed(value, value ? Math.max(2 - Math.floor(Math.log10(Math.abs(value))), 0) : 0);
const percent = (value) => (value === null ? "–" : `${fixed(value, value < 9.95 ? 1 : 0)}%`);

// The values that these steps lead through. A null is a gap.
function summed(steps, unit = 1) {
  let total = 0;
  return steps.map((step) => (step === null ? null : (total += step) * unit));
}

function unpacked(one) {
  const unit = 10 ** one.exponent;
  const [history, tried, ...bands] = [one.history, one.tried, ...one.bands].map((steps) => summed(steps, unit));
  // Four digits of the latest values, or of their range if that is smaller.
  const [low, high] = extremes([...history.slice(-12), ...(bands[0] ?? [])]);
  const size = Math.min(high - low, Math.max(high, -low));
  const decimals = Math.max(Math.min(-one.exponent, 3 - Math.floor(Math.log10(size))), 0);
  return { ...one, history, tried, bands, show: (value) => fixed(value, decimals) };
}

function grid(heading, rows) {
  const line = (tag) => (cells) => node("tr", "", ...cells.map((cell, j) => node(tag, j ? "number" : "", cell)));
  return node("table", "", node("thead", "", line("th")(heading)), node("tbody", "", ...rows.map(line("td"))));
}

function legend(view, levels, first) {
  const key = (tag, attributes, label) => {
    const svg = shape(null, "svg", { viewBox: "0 0 20 12", "aria-hidden": true });
    shape(svg, tag, attributes);
    return node("span", "", svg, label);
  };
  const line = (kind, label) => key("path", { class: kind, d: "M1 6h18" }, label);
  const box = (kind, label) => key("rect", { class: kind, width: 20, height: 12 }, label);
  const has = (values) => values?.some((value) => value !== null);
  const kinds = new Set(view.outliers.filter(([t]) => t >= first).map((mark) => mark[2]));
  return [
    line("past", "actual"),
    has(view.bands[0]) && line("ahead", "forecast"),
    has(view.bands[1]) && box("band", `${levels.map((level) => `${level}%`).join(" and ")} range`),
    has(view.tried) && line("tried", "backtest"),
    kinds.size && key("circle", { class: "outlier", cx: 10, cy: 6, r: 4.5 }, `outlier: ${[...kinds].join("; ")}`),
    view.holidays.some((mark) => mark[1] >= first) && box("holiday", "holiday with an effect"),
  ].filter(Boolean);
}

const marksAt = (view, t) => [...new Set([...view.outliers, ...view.holidays].filter(([from, to]) => from <= t && t <= to).map((mark) => mark[2]))];

// A picture is drawn again for printing, or its labels would shrink with it.
const PAPER_WIDTH = 400;
for (const type of ["beforeprint", "afterprint"]) {
  addEventListener(type, () => {
    const event = new CustomEvent("paper", { detail: type === "beforeprint" });
    for (const figure of document.querySelectorAll("figure")) figure.dispatchEvent(event);
  });
}

// It begins with enough history to judge the forecast by, and a link shows the rest.
function picture(view, levels) {
  const [count, ahead] = [view.history.length, view.bands[0]?.length ?? view.tried.length];
  const [holder, keys, readout] = [node("div"), node("div"), node("span", "", "\u00a0")];
  const figure = node("figure", "", holder, node("figcaption", "", keys, readout));
  const recent = Math.max(count - Math.max(8 * ahead, 150), 0);
  let [first, width] = [recent, 0];
  const tell = (t) => {
    const value = t < count ? view.history[t] : view.bands[0][t - count];
    readout.textContent = t === null ? "\u00a0" : [`${view.times[t]}: ${view.show(value)}`, ...marksAt(view, t)].join(" · ");
  };
  const draw = () => {
    holder.replaceChildren(chart(view, first, width, tell));
    keys.replaceChildren(...legend(view, levels, first));
    if (!recent) return;
    const toggle = Object.assign(node("a", "more", first ? "More history" : "Less history"), { href: "#" });
    toggle.addEventListener("click", (event) => (event.preventDefault(), (first = recent - first), draw()));
    keys.append(toggle);
  };
  new ResizeObserver(() => {
    if (!holder.clientWidth || holder.clientWidth === width) return;
    width = holder.clientWidth;
    requestAnimationFrame(draw);
  }).observe(holder);
  figure.addEventListener("paper", (event) => ((width = event.detail ? PAPER_WIDTH : holder.clientWidth), draw()));
  return figure;
}

function numbers(view, data) {
  const [point, ...limits] = view.bands;
  const rows = point.map((value, h) => {
    const t = view.history.length + h;
    const marks = marksAt(view, t);
    const time = marks.length ? Object.assign(node("abbr", "", `${view.times[t]} *`), { title: marks.join(", ") }) : view.times[t];
    return [time, node("b", "", view.show(value)), ...data.levels.map((_, i) => `${view.show(limits[2 * i][h])} to ${view.show(limits[2 * i + 1][h])}`)];
  });
  const cut = point.length < data.horizon ? [node("p", "soft", `The first ${point.length} of ${fixed(data.horizon, 0)} steps.`)] : [];
  return node("div", "numbers", grid(["", "Forecast", ...data.levels.map((level) => `${level}% range`)], rows), ...cut);
}

function backtestLine({ mae: [mine, naive], percent: [share], mase }) {
  if (mine === null) return "It has too little history for a backtest.";
  const verdict = mine < naive ? "" : " jarma did not beat it.";
  const scaled = mase[0] === null ? "" : ` MASE ${fixed(mase[0], 2)} against ${fixed(mase[1], 2)}.`;
  const size = brief(mine) + (share === null ? "" : ` (${percent(share)})`);
  return `Backtest: off by ${size} on average, and the naive forecast by ${brief(naive)}.${verdict}${scaled}`;
}

function diagnostics(view, data) {
  const listed = (names, values, keep) => names.map((name, j) => [name, values[j]]).filter(([, value]) => keep(value));
  const terms = listed(data.terms, view.params, Boolean).map(([name, value]) => [name, brief(value)]);
  const tests = listed(data.tests, view.pvalues, (p) => p !== null).map(([name, p]) => [name, p < 0.001 ? "< 0.001" : `${p}`]);
  const findings = view.findings.length ? `Findings in the residuals: ${view.findings.join(", ")}.` : "";
  const tables = [terms.length && grid(["Coefficient", "Estimate"], terms), tests.length && grid(["Test of the residuals", "p-value"], tests)];
  return node(
    "details",
    "",
    node("summary", "", "Model and diagnostics"),
    node("p", "", `${view.model}, status ${view.status}. ${view.remark} ${findings}`),
    node("div", "tallies", ...tables.filter(Boolean)),
  );
}

// What a card has below its name and its note.
function details(one, data) {
  const view = { ...unpacked(one), times: summed(data.axes[one.axis]).map((place) => data.times[place]) };
  const parts = [
    view.history.some((value) => value !== null) && picture(view, data.levels),
    view.bands[0]?.some((value) => value !== null) && numbers(view, data),
  ];
  const tested = view.model ? [node("p", "backtest", backtestLine(view)), diagnostics(view, data)] : [];
  return [node("div", "view", ...parts.filter(Boolean)), ...tested];
}

function noteLines([, reason, [text, how, code]]) {
  return [node("p", "reason", reason), node("p", "advice", `${text} ${how} `, code ? node("code", "", code) : "")];
}
