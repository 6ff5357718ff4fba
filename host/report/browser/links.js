// Linking the plots to the table.

const LINK_DELAY_MS = 150; // so that typing does not wait for the plots
const rowOfSource = new Map(rows.map(([event, phase], row) => [`${phase} ${event}`, row]));

// Points that the filter hides are faint, and the open event has a ring.
async function drawLinked(node, traces, layout) {
  const linked = traces.filter((trace) => trace.meta);
  for (const trace of linked) {
    trace.customdata = trace.meta.sources.map(([event, phase]) => rowOfSource.get(`${phase} ${event}`));
    trace.text = trace.meta.sources.map(([event, phase]) => plain(`${event}, ${phase}`));
    Object.assign(trace, { meta: null, hoverinfo: "text+x+y", type: scatterType(trace.x.length) });
    trace.unselected = { marker: { opacity: 0.12 } };
  }
  const marker = { symbol: "circle-open", size: 17, color: INK, line: { width: 2 } };
  const ring = { mode: "markers", marker, hoverinfo: "skip", showlegend: false };
  const mark = () => {
    const passing = new Set(shown);
    Object.assign(ring, { x: [], y: [], selectedpoints: null });
    for (const trace of linked) {
      const points = trace.customdata.flatMap((row, point) => (passing.has(row) ? [point] : []));
      trace.selectedpoints = shown.length < rows.length ? points : null;
      const open = trace.customdata.indexOf(openRow);
      if (open >= 0) Object.assign(ring, { x: [trace.x[open]], y: [trace.y[open]] });
    }
  };
  mark();
  await draw(node, [...traces, ring], layout, ["select2d", "lasso2d"]);

  const rowsOf = ({ points }) => points.map((point) => point.customdata).filter(Number.isInteger);
  node.on("plotly_click", (click) => rowsOf(click).length && openEvent(rowsOf(click)[0]));
  node.on("plotly_selected", (picked) => (picked?.range || picked?.lassoPoints) && selectRows(new Set(rowsOf(picked))));
  node.on("plotly_deselect", () => selectRows(null));
  const redraw = () => {
    mark();
    Plotly.react(node, [...traces, ring], { ...node.layout, selections: [], datarevision: performance.now() });
  };
  let timer;
  for (const change of ["filter", "open"]) {
    when(change, () => {
      clearTimeout(timer);
      timer = setTimeout(() => drawInView(node, redraw), LINK_DELAY_MS);
    });
  }
}
