// Starting the page.

startReview();
startEvent();
startTable();
openEvent(0, { reveal: false });
document.querySelectorAll("[data-plot]").forEach((node) => drawInView(node, () => {
  const { traces, layout } = PLOTS[node.dataset.plot];
  return (traces.some((trace) => trace.meta) ? drawLinked : draw)(node, traces, layout);
}));
