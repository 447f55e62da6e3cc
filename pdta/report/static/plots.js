// Draws each figure when it comes near the screen, and all of them before printing.
const Plots = (() => {
  const PRINT_WIDTH = { wide: 700, half: 340 }; // px; print.css gives the page the same widths
  const HEAT_MARGINS = 170; // px of a heat map that its names and colour bar take
  const axis = {
    automargin: true, gridcolor: "#e6eaee", linecolor: "#9aa4af", ticklabeloverflow: "allow", showline: true, zeroline: false,
    ticks: "outside", ticklen: 3, tickcolor: "#9aa4af", tickangle: 0, exponentformat: "none",
    separatethousands: true, title: { standoff: 8 },
  };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, color: "#1b2733" },
      margin: { l: 10, r: 16, t: 10, b: 10 },
      legend: { orientation: "h", x: 0, xref: "container", y: 0, yref: "container", yanchor: "bottom", tracegroupgap: 0 },
      hoverlabel: { namelength: -1 },
      xaxis: axis,
      yaxis: axis,
    },
  };
  // Plotly's own toolbar is off: it covers the plot on a phone, and has a button that uploads the data.
  const config = { displayModeBar: false, showTips: false };
  const touch = matchMedia("(pointer: coarse)").matches;
  const states = new Map();
  let printing = false;

  function stateOf(figure) {
    if (!states.has(figure)) {
      const views = JSON.parse(figure.querySelector("script").textContent);
      states.set(figure, { views, shown: Object.keys(views)[0], width: null });
    }
    return states.get(figure);
  }

  function specOf(figure, width) {
    const state = stateOf(figure);
    const { data, layout, columns } = structuredClone(state.views[state.shown]);
    const height = figure.classList.contains("wide") ? (printing ? 370 : 440) : (printing ? 240 : 300);
    const size = printing ? 10 : 12;
    if (columns) {
      const [column, tick] = printing ? [8.8, 7] : [14, 10]; // px, so that every aircraft shown has its label
      layout.xaxis.range = [-0.5, Math.min(columns, Math.floor((width - HEAT_MARGINS) / column)) - 0.5];
      layout.xaxis.tickfont = { size: tick };
    }
    for (const name of ["xaxis", "yaxis", "xaxis2"]) if (layout[name]) layout[name].title.font = { size };
    if (layout.xaxis.type !== "category") layout.xaxis.nticks = Math.max(5, Math.floor(width / 70));
    return { data, layout: { template, width, height, font: { size }, dragmode: touch ? false : "zoom", ...layout } };
  }

  function draw(figure, changed = false) {
    const plot = figure.querySelector(".plot");
    const state = stateOf(figure);
    const width = printing ? PRINT_WIDTH[figure.classList.contains("wide") ? "wide" : "half"] : plot.clientWidth;
    if (width === state.width && !changed) return;
    state.width = width;
    Plotly.react(plot, { ...specOf(figure, width), config });
  }

  function save(figure) {
    const title = figure.querySelector("h5").textContent;
    const spec = specOf(figure, 1000);
    spec.layout.title = { text: figure.querySelector("h5").innerHTML, x: 0.01, y: 0.98, yanchor: "top" };
    spec.layout.margin = { t: spec.layout.xaxis2 ? 90 : 50 };
    const filename = title.replace(/[^\p{L}\p{N}]+/gu, "-");
    Plotly.downloadImage(spec, { format: "png", width: 1000, height: 560, scale: 2, filename });
  }

  function choose(figure, name) {
    stateOf(figure).shown = name;
    for (const button of figure.querySelectorAll("[data-view]")) {
      button.setAttribute("aria-pressed", button.dataset.view === name);
    }
    for (const line of figure.querySelectorAll("[data-explains]")) line.hidden = line.dataset.explains !== name;
    draw(figure, true);
  }

  const figures = [...document.querySelectorAll("figure")];
  const redraw = () => figures.filter((figure) => states.get(figure)?.width).forEach((figure) => draw(figure));
  const approaching = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
    { rootMargin: "600px" },
  );
  for (const figure of figures) {
    approaching.observe(figure);
    figure.querySelector(".save").addEventListener("click", () => save(figure));
    for (const button of figure.querySelectorAll("[data-view]")) {
      button.addEventListener("click", () => choose(figure, button.dataset.view));
    }
  }
  addEventListener("resize", () => requestAnimationFrame(redraw));

  let opened = [];
  addEventListener("beforeprint", () => {
    printing = true;
    opened = [...document.querySelectorAll("details:not([open])")];
    opened.forEach((details) => (details.open = true));
    figures.forEach((figure) => draw(figure));
  });
  addEventListener("afterprint", () => {
    printing = false;
    opened.forEach((details) => (details.open = false));
    redraw();
  });

  return {
    view: (figure) => structuredClone(stateOf(figure).views[""]),
    replace(figure, view) {
      const state = stateOf(figure);
      state.views[""] = view;
      if (state.width) draw(figure, true);
    },
  };
})();
