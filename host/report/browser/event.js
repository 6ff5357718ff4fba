// The event that is open: all its stations together, and then a card for each.

const COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#bcbd22", "#17becf"];
const MOST_TRACES_TOGETHER = 16;

let openRow = 0;

const sourceOf = (row) => ({ event_id: REPORT.table.rows[row][0], phase: REPORT.table.rows[row][1] });
const eventExclusion = (row) => ({ ...sourceOf(row), station: "", action: "exclude" });

function figure(title, caption, drawing) {
  const plot = drawInView(element("div", { className: "plot" }), drawing);
  return element("figure", {}, element("b", {}, title), plot, element("figcaption", {}, caption));
}

function drawTraces(node, records) {
  const traces = records.map((record, i) => {
    const { x, y } = waveform(record);
    return { ...line(x, y.map((value) => 0.48 * value - i), record.colour, { width: 0.8 }), hoverinfo: "x" };
  });
  const shapes = records.flatMap((record, i) => measuredShapes(record).map(
    (shape) => ({ ...shape, yref: "y", y0: -i - 0.45, y1: -i + 0.45 })));
  const range = [Math.min(...traces.map(({ x }) => x[0])), Math.max(...traces.map(({ x }) => x.at(-1)))];
  const yaxis = { tickvals: records.map((_, i) => -i), ticktext: records.map(({ station }) => plain(station)) };
  return draw(node, traces, { xaxis: { ...axis("Time after P (s)"), range }, yaxis, shapes });
}

function drawSource(node, fit, records) {
  const traces = records.filter((record) => record.used).flatMap((record) => {
    const [f, observed, noise, , corrected] = unpack(record.used, 5);
    const named = { name: plain(record.station), legendgroup: record.station, hoverinfo: "x+y+name" };
    const correctedNoise = noise.map((value, i) => value * corrected[i] / observed[i]);
    return [
      { ...line(f, corrected, record.colour), ...named, showlegend: true },
      { ...line(f, correctedNoise, record.colour, { dash: "dot", width: 0.8 }), ...named },
    ];
  });
  traces.push(line(...unpack(fit.curve, 2), INK, { width: 2.5 }));
  const [low, corner, high] = fit.corner ?? [];
  const shapes = corner ? [shade(low, high, GREY), { ...shade(corner, corner, INK, 1), line: { width: 1 } }] : [];
  return draw(node, traces, { xaxis: axis("Frequency (Hz)", "log"), yaxis: axis(fit.unit, "log"), shapes });
}

function eventParts({ fit, records }, source) {
  records.sort((a, b) => (a.distance || Infinity) - (b.distance || Infinity) || a.station.localeCompare(b.station));
  records.forEach((record, i) => { record.colour = record.used ? COLOURS[i % COLOURS.length] : GREY; });
  const traced = records.filter((record) => record.trace).slice(0, MOST_TRACES_TOGETHER);
  return [
    traced.length && figure("Traces", "The nearest stations, each scaled to its peak. Grey ones were left out.",
      (node) => drawTraces(node, traced)),
    fit && figure("Source spectrum", "Spectra corrected for path and site, their noise (dotted), the fit and its corner.",
      (node) => drawSource(node, fit, records)),
    ...records.map((record) => recordCard(record, source)),
  ].filter((part) => part);
}

function titleOf(row) {
  const cell = (name) => REPORT.table.rows[row][REPORT.table.header.indexOf(name)];
  const facts = [["Mw", "Mw"], ["fc (Hz)", "fc"], ["Flags", "flagged"]].filter(([name]) => cell(name));
  return [`${cell("Event")}, ${cell("Phase")}`, ...facts.map(([name, word]) => `${word} ${cell(name)}`)].join(" · ");
}

async function openEvent(row, { reveal = true } = {}) {
  openRow = row;
  announce("open");
  const parts = await detailOf(row).then(
    (detail) => eventParts(detail, sourceOf(row)),
    (error) => [element("p", { className: "notes" }, error.message)]);
  if (row !== openRow) return; // another was opened while this one loaded
  removePlots(byId("event"));
  byId("event").replaceChildren(...parts);
  byId("event-title").textContent = titleOf(row);
  refreshEvent();
  if (reveal) {
    byId("event-title").focus({ preventScroll: true });
    byId("event-title").scrollIntoView();
  }
}

function refreshEvent() {
  byId("exclude-event").checked = Boolean(decisionOn(eventExclusion(openRow)));
  for (const card of document.querySelectorAll(".record")) card.refresh();
}

function startEvent() {
  byId("exclude-event").onchange = ({ target }) => (target.checked
    ? decide({ ...eventExclusion(openRow), phase: "" })
    : undo(decisionOn(eventExclusion(openRow))));
  when("review", refreshEvent);
}
