// The table of all series, of which one page is ever in the document; and the start of the page.

const PAGE = 50;
const element = (id) => document.getElementById(id);
// Accents and case do not matter to a search.
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

async function loaded() {
  const text = atob(element("data").textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

// What the table sorts and searches by.
function entry(one, rank) {
  const [unit, [error, naive]] = [10 ** one.exponent, one.mae];
  const next = one.bands[0]?.[0] ?? null;
  const doubt = one.note ? one.note[0] : "";
  return {
    one,
    rank,
    doubt,
    error,
    name: one.name,
    last: one.history.some((step) => step !== null) ? one.history.reduce((total, step) => total + step, 0) * unit : null,
    next: next === null ? null : next * unit,
    share: one.percent[0],
    ratio: error === null ? null : error === naive ? 1 : error / naive,
    plainName: plain(one.name),
    plainRest: plain([one.model, one.status, doubt].join("\n")),
  };
}

function againstNaive(ratio) {
  if (ratio === null || ratio === 1) return ratio === null ? "–" : "the same";
  return ratio < 1 ? `${fixed(100 - 100 * ratio, 0)}% better` : ratio < 11 ? `${fixed(100 * ratio - 100, 0)}% worse` : "far worse";
}

function tableRow(found, data, open) {
  const view = unpacked(found.one);
  const button = node("button", "", found.name || "(no name)");
  const row = node(
    "tr",
    "",
    node("td", "", button),
    node("td", "wide", sparkline(view)),
    node("td", "number wide", view.show(found.last)),
    node("td", "number", view.show(found.next)),
    node("td", "number wide", brief(found.error)),
    node("td", "number", percent(found.share)),
    node("td", "number wide", againstNaive(found.ratio)),
    node("td", view.flagged ? "alarm" : "soft", found.doubt),
  );
  const opened = () => {
    const cell = node("td", "", ...(view.note ? noteLines(view.note) : []), ...details(found.one, data));
    cell.colSpan = [...document.querySelectorAll("#all > table > thead th")].filter((th) => th.offsetWidth).length;
    return node("tr", "open", cell);
  };
  button.setAttribute("aria-expanded", open);
  button.addEventListener("click", () => {
    button.setAttribute("aria-expanded", (open = !open));
    if (open) row.after(opened());
    else row.nextSibling.remove();
  });
  return open ? [row, opened()] : [row];
}

function table(data) {
  const entries = data.order.map((row, rank) => entry(data.series[row], rank));
  const collator = new Intl.Collator("en", { numeric: true });
  let [matches, named, start] = [entries, null, 0];

  function show(first) {
    start = first;
    const stop = Math.min(start + PAGE, matches.length);
    element("rows").replaceChildren(...matches.slice(start, stop).flatMap((found) => tableRow(found, data, found === named)));
    element("range").textContent = stop ? `${fixed(start + 1, 0)}–${fixed(stop, 0)} of ${fixed(matches.length, 0)}` : "No match";
    element("previous").disabled = start === 0;
    element("next").disabled = stop === matches.length;
  }

  // Names are searched first. The series with that very name, or the only match, comes first and open.
  function filter() {
    const wanted = plain(element("search").value.trim());
    const words = wanted.split(/\s+/);
    const having = (key) => entries.filter((found) => words.every((word) => found[key].includes(word)));
    matches = having("plainName");
    if (!matches.length) matches = having("plainRest");
    named = wanted && (matches.length === 1 ? matches[0] : matches.find((found) => found.plainName === wanted));
    if (named) matches = [named, ...matches.filter((found) => found !== named)];
    show(0);
  }

  // Numbers begin with the largest, and a series without one is always last.
  function sort(heading) {
    const [key, before] = [heading.dataset.key, heading.getAttribute("aria-sort")];
    const rising = before ? before === "descending" : !heading.classList.contains("number");
    const compare = key === "name" ? collator.compare : (a, b) => (a > b) - (a < b);
    entries.sort((a, b) => (a[key] === null) - (b[key] === null) || (rising ? 1 : -1) * compare(a[key], b[key]) || a.rank - b.rank);
    document.querySelector("[aria-sort]").removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    filter();
  }

  for (const heading of document.querySelectorAll("th[data-key]")) heading.addEventListener("click", () => sort(heading));
  element("search").addEventListener("input", filter);
  element("previous").addEventListener("click", () => show(start - PAGE));
  element("next").addEventListener("click", () => show(start + PAGE));
  element("find")?.addEventListener("click", () => setTimeout(() => element("search").focus()));
  filter();
}

loaded().then((data) => {
  for (const card of document.querySelectorAll("article")) card.append(...details(data.series[card.dataset.row], data));
  table(data);
  element("waiting").remove();
});
