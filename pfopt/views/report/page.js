// Searching and sorting for the report's tables. It moves the rows that are there, and never writes a label as HTML.
"use strict";

// A browser lays out this many rows without a pause. The others wait for a search, a sort or "Show all".
const FIRST_ROWS = 500;
// A shorter table is seen at a glance, and gets no search box. That of the users always has one.
const FEWEST_SEARCHED = 12;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const folded = (text) => text.normalize("NFKC").toLowerCase();

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// A cell without a number has a dash, which gives NaN.
function numberIn(text) {
  return Number(text.replace("inf", "Infinity"));
}

// Rows without a number come last, in either direction.
function sorted(rows, column, numeric, sign) {
  if (!numeric) return [...rows].sort((a, b) => sign * byName(a.cells[column], b.cells[column]));
  const keyed = rows.map((row) => ({ row, key: numberIn(row.cells[column]) }));
  keyed.sort((a, b) => Number.isNaN(a.key) - Number.isNaN(b.key) || sign * ((a.key > b.key) - (a.key < b.key)));
  return keyed.map(({ row }) => row);
}

function enhance(listing) {
  const body = listing.querySelector("tbody");
  const box = listing.querySelector(".rows");
  const headers = [...listing.querySelectorAll("th")];
  const numeric = headers.map((header) => header.classList.contains("n"));
  const rows = [...body.rows].map((node) => {
    const cells = [...node.cells].map((cell) => cell.textContent);
    return { node, cells, words: cells.filter((_, column) => !numeric[column]).map(folded) };
  });
  const search = element("input", { type: "search", placeholder: "Search by name" });
  const status = element("span", { className: "note" });
  const more = element("button", { type: "button", textContent: "Show all" });
  search.setAttribute("aria-label", `Search ${listing.querySelector("h3").textContent}`);
  status.setAttribute("role", "status");
  let order = rows;
  let most = FIRST_ROWS;

  function show() {
    const query = folded(search.value.trim());
    let found = order.filter((row) => !query || row.words.some((text) => text.includes(query)));
    if (order === rows) {
      // Until a column is chosen, "sta1" comes before "sta10" and the others that only contain it.
      const exact = (row) => row.words[0] === query;
      found = [...found.filter(exact), ...found.filter((row) => !exact(row))];
    }
    const shown = document.createDocumentFragment();
    body.replaceChildren();
    for (const row of found.slice(0, most)) shown.append(row.node);
    body.append(shown);
    const [some, all, first] = [found.length, rows.length, most].map((number) => number.toLocaleString("en"));
    const parts = [query && `${some} of ${all} rows match.`, found.length > most && `The first ${first} are shown.`];
    status.textContent = parts.filter(Boolean).join(" ");
    more.hidden = found.length <= most;
  }

  function showFromTop() {
    most = FIRST_ROWS;
    show();
    box.scrollTop = 0;
  }

  headers.forEach((header, column) => {
    const button = element("button", { type: "button", textContent: header.textContent });
    header.replaceChildren(button);
    button.addEventListener("click", () => {
      const descending = header.getAttribute("aria-sort") === "ascending";
      for (const other of headers) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", descending ? "descending" : "ascending");
      order = sorted(rows, column, numeric[column], descending ? -1 : 1);
      showFromTop();
    });
  });
  search.addEventListener("input", showFromTop);
  more.addEventListener("click", () => {
    most = Infinity;
    show();
  });
  if (listing.id === "users" || rows.length >= FEWEST_SEARCHED) {
    const tools = element("div", { className: "tools" });
    tools.append(search, status, more);
    box.before(tools);
  }
  show();
}

document.documentElement.classList.add("loading");
document.addEventListener("DOMContentLoaded", () => {
  try {
    document.querySelectorAll(".listing").forEach(enhance);
  } finally {
    document.documentElement.classList.remove("loading");
  }
});
