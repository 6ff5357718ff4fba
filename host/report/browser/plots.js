// Handing plots to Plotly, each when it comes into view.

const INK = "#1d2733", GREY = "#8a949e", ORANGE = "#e69f00", BLUE = "#0072b2", RED = "#d55e00";
const PLAIN_DECADES = 5; // either side of one, in which an axis needs no exponent
const MOST_NAMES_ABOVE = 4; // a longer legend stands beside its plot
const MOST_SVG_POINTS = 3000; // of a linked trace; more are drawn with WebGL, if the browser has it

// Keep Plotly from reading a user's text as markup.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const line = (x, y, color, style = {}) => ({
  x, y, mode: "lines", line: { color, width: 1.2, ...style }, showlegend: false, hoverinfo: "x+y",
});

const shade = (x0, x1, fillcolor, opacity = 0.2) => ({
  type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor, opacity, line: { width: 0 }, layer: "below",
});

const axis = (text, type = "linear") => ({ title: { text }, type });

// Plotly crowds a logarithmic axis, so ask for as few ticks as give whole decades, or else 1, 2 and 5.
function logTicks(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const [low, high] = [logs.reduce((a, b) => Math.min(a, b), Infinity), logs.reduce((a, b) => Math.max(a, b), -Infinity)];
  const decades = high - low;
  const ordinary = low > -PLAIN_DECADES && high < PLAIN_DECADES;
  const step = decades > (ordinary ? 3 : 2) ? 0.71 : 0.31; // in decades: just past where Plotly changes its ticks
  const nticks = Math.min(Math.max(Math.floor(decades / step), 3), 7);
  return { nticks, exponentformat: ordinary ? "none" : "power", minorloglabels: "complete" };
}

function styledAxis(given, values) {
  return {
    gridcolor: "#edf0f3", linecolor: GREY, showline: true, zeroline: false, automargin: true, hoverformat: ".4~g",
    ...(given.type === "log" ? logTicks(values) : {}),
    ...given,
    title: { standoff: 6, ...given.title },
  };
}

async function draw(node, traces, layout, tools = []) {
  const fewNames = traces.filter((trace) => trace.showlegend).length <= MOST_NAMES_ABOVE;
  const styled = {
    legend: fewNames ? { orientation: "h", x: 0, y: 1, yanchor: "bottom" } : { tracegroupgap: 0 },
    font: { family: "system-ui, sans-serif", size: 11, color: INK },
    margin: { l: 50, r: 10, t: 24, b: 38 },
    paper_bgcolor: "rgba(0,0,0,0)",
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    ...layout,
    xaxis: styledAxis(layout.xaxis, traces.flatMap((trace) => trace.x)),
    yaxis: styledAxis(layout.yaxis, traces.flatMap((trace) => trace.y)),
  };
  const buttons = ["zoom2d", "pan2d", ...tools, "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"];
  await Plotly.newPlot(node, traces, styled, { displaylogo: false, responsive: true, modeBarButtons: [buttons] });
}

const waiting = new WeakMap();
const inView = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    inView.unobserve(target);
    waiting.get(target)(target);
  }
}, { rootMargin: "150px" });

function drawInView(node, drawing) {
  waiting.set(node, drawing);
  inView.observe(node);
  return node;
}

function removePlots(parent) {
  for (const node of parent.querySelectorAll(".plot")) {
    inView.unobserve(node);
    Plotly.purge(node);
  }
}

let webGl;
function scatterType(points) {
  if (points <= MOST_SVG_POINTS) return "scatter";
  webGl ??= Boolean(element("canvas").getContext("webgl", { failIfMajorPerformanceCaveat: true }));
  return webGl ? "scattergl" : "scatter";
}
