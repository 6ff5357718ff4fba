// One station's record: its trace, its spectrum, and the controls that exclude it or move its window.

const SHORTEST_WINDOW_S = 0.001; // since lengths are saved to the millisecond
const FARTHEST_START_S = 86400;

const milliseconds = (seconds) => Math.round(seconds * 1000) / 1000;

// A window that the reader chose, as seconds after the record's zero and a length.
function chosenWindow(record, about) {
  const decision = decisionOn({ ...about, action: "window" });
  return decision && [Date.parse(decision.start_time) / 1000 - zeroOf(record), decision.length_s];
}

function moveWindow(record, about, start, length) {
  const start_time = new Date(Math.round((zeroOf(record) + start) * 1000)).toISOString();
  decide({ ...about, action: "window", start_time, length_s: milliseconds(length) });
}

function measuredShapes(record) {
  const zero = zeroOf(record);
  const span = ([start, length], colour) => shade(start - zero, start - zero + length, colour);
  return record.window ? [...record.noise.map((each) => span(each, GREY)), span(record.window, ORANGE)] : [];
}

function traceShapes(record, about) {
  const picks = record.picks.filter(([, time]) => Number.isFinite(time)).map(([text, time, picked]) => ({
    type: "line", x0: time - zeroOf(record), x1: time - zeroOf(record), yref: "paper", y0: 0, y1: 1,
    line: { color: text === "P" ? BLUE : RED, width: 1.3, dash: picked ? "solid" : "dash" },
    label: { text, textposition: "end", textangle: 0, xanchor: "right", yanchor: "top" },
  }));
  const chosen = chosenWindow(record, about);
  const moved = chosen ? [shade(chosen[0], chosen[0] + chosen[1], "#009e73", 0.25)] : [];
  return [...measuredShapes(record), ...moved, ...picks];
}

function drawTrace(node, record, about) {
  const { x, y } = waveform(record);
  const zero = new Date(zeroOf(record) * 1000).toISOString().replace("T", " ").replace("Z", " UTC");
  return draw(node, [{ ...line(x, y, INK, { width: 0.8 }), hoverinfo: "x" }], {
    xaxis: { ...axis(`Seconds after ${zero}`), range: [x[0], x.at(-1)] },
    yaxis: { ...axis(plain(record.channel)), showticklabels: false, showgrid: false },
    margin: { l: 24, r: 10, t: 24, b: 38 },
    shapes: traceShapes(record, about),
    selectdirection: "h",
  });
}

function drawSpectrum(node, record) {
  const named = (trace, name) => ({ ...trace, name, showlegend: true });
  const [f, signal, noise] = unpack(record.bands, 3);
  const traces = [named(line(f, noise, GREY, { dash: "dot" }), "noise"), named(line(f, signal, record.colour), "signal")];
  if (record.used) {
    const [x, y, , fitted] = unpack(record.used, 5);
    const marker = { color: record.colour, size: 5 };
    traces.push(named({ x, y, mode: "markers", marker }, "used"), named(line(x, fitted, INK), "fit"));
  }
  return draw(node, traces, { xaxis: axis("Frequency (Hz)", "log"), yaxis: axis("Displacement (m·s)", "log") });
}

// The fields and button that move a window, and a function that shows the decision in them and on the trace.
function windowControls(record, about) {
  const onchange = () => {
    const usable = [start, length].every((each) => each.value && each.reportValidity());
    if (usable) moveWindow(record, about, start.valueAsNumber, length.valueAsNumber);
  };
  const field = (className, min, max) => element("input", { type: "number", step: "any", className, min, max, onchange });
  const start = field("start", -FARTHEST_START_S, FARTHEST_START_S);
  const length = field("length", SHORTEST_WINDOW_S, REPORT.longestWindow);
  const setDrawing = (on) => {
    button.ariaPressed = String(on);
    if (plot.data) Plotly.relayout(plot, { dragmode: on ? "select" : "zoom", selections: [] });
  };
  const onclick = () => setDrawing(button.ariaPressed !== "true");
  const button = element("button", { ariaPressed: "false", onclick }, "Drag a window");
  const plot = drawInView(element("div", { className: "plot trace" }), async () => {
    await drawTrace(plot, record, about);
    plot.on?.("plotly_selected", (selection) => {
      if (!selection?.range || button.ariaPressed !== "true") return;
      const [from, to] = selection.range.x;
      setDrawing(false);
      [start.value, length.value] = [Math.min(from, to), Math.abs(to - from)].map(milliseconds);
      onchange();
    });
  });
  const refresh = () => {
    const measured = record.window && [record.window[0] - zeroOf(record), record.window[1]];
    [start.value, length.value] = (chosenWindow(record, about) ?? measured)?.map(milliseconds) ?? ["", ""];
    if (plot.data) Plotly.relayout(plot, { shapes: traceShapes(record, about) });
  };
  const controls = [element("label", {}, "Window from ", start), element("label", {}, "for ", length, " s"), button];
  return { plot, controls, refresh };
}

// The card's `refresh` shows the present decisions.
function recordCard(record, source) {
  const about = { ...source, station: record.station };
  const exclusion = { ...about, action: "exclude" };
  const box = element("input", {
    type: "checkbox",
    ariaLabel: `Exclude ${record.station}`,
    onchange: () => (box.checked ? decide(exclusion) : undo(decisionOn(exclusion))),
  });
  const moving = record.trace && windowControls(record, about);
  const card = element("section", { className: "record", ariaLabel: record.station },
    element("div", { className: "controls" },
      element("h3", {}, record.station || "The whole event"),
      Number.isFinite(record.distance) && element("span", { className: "aside" }, `${record.distance.toFixed(1)} km`),
      element("span", { className: "push" }),
      ...(moving?.controls ?? []),
      record.station && element("label", {}, box, " Exclude")),
    ...(record.reasons ?? []).map((why) => element("p", { className: "bad" }, `${record.used ? "Passed over" : "Left out"}: ${why}`)),
    ...(record.notes ?? []).map((note) => element("p", { className: "aside" }, note)),
    element("div", { className: "pair" },
      moving?.plot,
      record.bands && drawInView(element("div", { className: "plot" }), (node) => drawSpectrum(node, record))));
  card.style.setProperty("--colour", record.colour);
  card.refresh = () => {
    const decision = decisionOn(exclusion);
    box.checked = card.classList.toggle("excluded", Boolean(decision));
    box.disabled = decision?.station === ""; // the whole event is excluded
    moving?.refresh();
  };
  return card;
}
