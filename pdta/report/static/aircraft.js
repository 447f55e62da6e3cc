// The table of aircraft, a page at a time, and the panel of the chosen one. Names only ever become text nodes.
(() => {
  const PAGE = 12;
  const PRINTED = 300;
  const roster = document.getElementById("roster");
  const panel = document.getElementById("aircraft");
  const figure = document.getElementById("aircraft-curves");
  const { heads, rows } = JSON.parse(roster.querySelector("script").textContent);
  const details = JSON.parse(document.getElementById("aircraft-details").textContent);
  const blank = Plots.view(figure);
  const collator = new Intl.Collator("en", { numeric: true });
  const state = { column: 1, direction: 1, query: "", page: 0, chosen: 0 };
  rows.forEach((row, index) => {
    row.index = index;
    row.words = row.cells.slice(0, 3).flatMap((cell) => [cell].flat().slice(0, 2)).join(" ").toLowerCase();
  });

  function element(tag, className, ...children) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  }

  function fill(table, titles, body) {
    const classes = titles.map((title) => (title.startsWith("#") ? "number" : ""));
    const cellOf = (cell, column) => {
      const [text, detail, tone] = [cell].flat();
      const main = tone ? element("span", `badge ${tone}`, text) : text;
      return element("td", classes[column], main, detail ? element("small", "", detail) : "");
    };
    const head = element("tr", "", ...titles.map((title, column) => element("th", classes[column], title.replace("#", ""))));
    const lines = body.map((cells) => element("tr", "", ...cells.map(cellOf)));
    table.replaceChildren(element("thead", "", head), element("tbody", "", ...lines));
    return [[...head.children], lines];
  }

  function button(parent, text, action) {
    const made = Object.assign(element("button", "link", text), { type: "button", onclick: action });
    parent.firstChild.replaceWith(made);
  }

  // Empty cells go last whichever way the column is sorted.
  function compare(first, second) {
    const [a, b] = [first.keys[state.column], second.keys[state.column]];
    if (a === null || b === null) return (a === null) - (b === null);
    return state.direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
  }

  function list(size = PAGE, page = state.page) {
    const matching = rows.filter((row) => row.words.includes(state.query)).sort(compare);
    const shown = matching.slice(page * size, (page + 1) * size);
    const [headCells, lines] = fill(roster.querySelector("table"), heads, shown.map((row) => row.cells));
    const [first, last, all] = [page * size + 1, page * size + shown.length, matching.length];
    const count = all ? `Aircraft ${first} to ${last} of ${all}` : "No aircraft";
    roster.querySelector(".pager span").textContent = count + (state.query && ` matching "${state.query}"`);
    if (size === PRINTED) return; // browsers leave buttons out of a header that repeats on each page
    headCells.forEach((cell, column) => {
      if (column === state.column) cell.setAttribute("aria-sort", state.direction > 0 ? "ascending" : "descending");
      button(cell, cell.textContent, () => {
        update({ column, direction: column === state.column ? -state.direction : 1, page: 0 });
        roster.querySelectorAll("th button")[column].focus();
      });
    });
    lines.forEach((line, place) => {
      line.classList.toggle("chosen", shown[place].index === state.chosen);
      button(line.firstChild, shown[place].keys[0], async () => {
        await show(shown[place].index);
        panel.scrollIntoView({ block: "nearest" });
      });
    });
    roster.querySelector('[data-turn="-1"]').disabled = page === 0;
    roster.querySelector('[data-turn="1"]').disabled = last >= all;
  }

  function update(change) {
    Object.assign(state, change);
    list();
  }

  function curvesOf({ curves, limits }) {
    const view = structuredClone(blank);
    curves.forEach(([x, planned, uninspected], location) => {
      Object.assign(view.data[2 * location], { x, y: planned });
      Object.assign(view.data[2 * location + 1], { x, y: uninspected });
    });
    view.layout.shapes = limits.map((limit) => ({ ...blank.layout.shapes[0], y0: limit, y1: limit }));
    const hazards = curves.flatMap((curve) => curve.slice(1).flat());
    const powers = [...hazards, ...limits].filter((value) => value > 0).map(Math.log10);
    const top = Math.ceil(Math.max(...powers, -13) + 0.2);
    const deepest = Math.floor(Math.log10(limits[0] ?? 10 ** (top - 4))) - 5;
    view.layout.yaxis.range = [Math.max(Math.floor(Math.min(...powers, top - 2)), deepest), top];
    return view;
  }

  async function unpack(index) {
    const bytes = Uint8Array.from(atob(details.packs[Math.floor(index / details.packSize)]), (c) => c.charCodeAt(0));
    const pack = await new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
    return pack[index % details.packSize];
  }

  async function show(index) {
    update({ chosen: index });
    const aircraft = await unpack(index);
    if (state.chosen !== index) return;
    panel.querySelector("h3").textContent = `Aircraft ${rows[index].keys[0]}`;
    figure.querySelector("h5").textContent = `Risk of ${rows[index].keys[0]} over the horizon`;
    fill(panel.querySelector("#places table"), details.placeHeads, aircraft.places);
    fill(panel.querySelector("#history table"), details.historyHeads, aircraft.history);
    panel.querySelector("#history table").hidden = aircraft.history.length === 0;
    panel.querySelector("#history .caption").hidden = aircraft.history.length > 0;
    Plots.replace(figure, curvesOf(aircraft));
  }

  roster.querySelector("input").addEventListener("input", (event) => {
    update({ query: event.target.value.trim().toLowerCase(), page: 0 });
  });
  for (const turn of roster.querySelectorAll("[data-turn]")) {
    turn.addEventListener("click", () => update({ page: state.page + Number(turn.dataset.turn) }));
  }
  for (const link of document.querySelectorAll("[data-row]")) {
    link.addEventListener("click", () => show(Number(link.dataset.row)));
  }
  addEventListener("beforeprint", () => list(PRINTED, 0));
  addEventListener("afterprint", () => list());
  show(0);
})();
