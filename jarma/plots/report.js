// The table of all series. Only one page of it is ever in the document, and text goes in only as text.
"use strict";

const PAGE = 50;
const SVG = "http://www.w3.org/2000/svg";
const element = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");
const data = JSON.parse(element("data").textContent);
const rows = data.rows.map(([name, model, status, points, findings, sketch], rank) => {
  const texts = [name, data.texts[model], data.texts[status], data.texts[findings]];
  return { rank, texts, points, sketch, searched: texts.join("\n").toLowerCase() };
});
let matches = rows;
let start = 0;

// A sketch has a character for each value: its height in `data.heights`, or any other for a gap.
function sparkline(sketch) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("aria-hidden", "true");
  const past = sketch.length - data.ahead;
  for (const [kind, from, to] of [["past", 0, past], ["ahead", past - 1, sketch.length]]) {
    let outline = "";
    let joined = false;
    for (let t = from; t < to && to - from > 1; t++) {
      const height = data.heights.indexOf(sketch[t]);
      const point = `${1 + (148 * t) / (sketch.length - 1)} ${25 - (24 * height) / (data.heights.length - 1)}`;
      if (height >= 0) outline += joined ? `L${point}` : `M${point}h0`;
      joined = height >= 0;
    }
    const path = svg.appendChild(document.createElementNS(SVG, "path"));
    path.setAttribute("class", kind);
    path.setAttribute("d", outline);
  }
  return svg;
}

function tableRow({ rank, texts: [name, model, status, findings], points, sketch }) {
  let label = name;
  if (element(`series-${rank}`)) {
    label = Object.assign(document.createElement("a"), { href: `#series-${rank}`, textContent: name });
  }
  const row = document.createElement("tr");
  for (const content of [label, sparkline(sketch), model, status, count(points), findings]) {
    row.insertCell().append(content);
  }
  row.cells[4].className = "number";
  return row;
}

function show(first) {
  start = first;
  const stop = Math.min(start + PAGE, matches.length);
  element("rows").replaceChildren(...matches.slice(start, stop).map(tableRow));
  element("range").textContent = stop ? `${count(start + 1)}–${count(stop)} of ${count(matches.length)}` : "No match";
  element("previous").disabled = start === 0;
  element("next").disabled = stop === matches.length;
}

element("search").addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  matches = rows.filter((row) => row.searched.includes(wanted));
  show(0);
});
element("previous").addEventListener("click", () => show(start - PAGE));
element("next").addEventListener("click", () => show(start + PAGE));
show(0);
