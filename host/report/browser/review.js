// The reader's decisions, and review.csv. A decision has the file's columns.

const REVIEW_COLUMNS = ["event_id", "station", "phase", "action", "start_time", "length_s"];
const FORMULA = /^'*[=+\-@\t\r]/; // as in host/formats/tables/cells.py

let decisions = REPORT.review.map((decision) => ({ ...decision, applied: true }));
let unsaved = false;

const isAbout = (decision, about) => ["event_id", "station", "phase", "action"].every((key) => decision[key] === about[key]);

// The decision on exactly this, or else one on the whole of its event or on every phase.
function decisionOn(about) {
  const code = about.station.toUpperCase();
  const stationNames = ["", code, code.split(".")[1]]; // a file may give the station without its network
  const covers = (decision) => decision.action === about.action
    && decision.event_id.toLowerCase() === about.event_id.toLowerCase()
    && stationNames.includes(decision.station.toUpperCase())
    && ["", about.phase].includes(decision.phase);
  return decisions.find((decision) => isAbout(decision, about)) ?? decisions.find(covers);
}

function decide(decision) {
  const earlier = decisions.find((other) => isAbout(other, decision));
  setDecisions([...decisions.filter((other) => other !== earlier), { note: earlier?.note, ...decision }]);
}

function undo(decision) {
  setDecisions(decisions.filter((other) => other !== decision));
}

function setDecisions(changed) {
  decisions = changed;
  unsaved = true;
  announce("review");
}

function csvCell(value) {
  const text = String(value ?? "");
  const guarded = FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

function saveReview() {
  const names = decisions.some(({ note }) => note) ? [...REVIEW_COLUMNS, "note"] : REVIEW_COLUMNS;
  const rows = [names, ...decisions.map((decision) => names.map((name) => decision[name]))];
  const text = rows.map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  element("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: "review.csv" }).click();
  unsaved = false;
  showReview();
}

function showReview() {
  const cells = (tag, contents) => element("tr", {}, ...contents.map((each) => element(tag, { className: "text" }, each)));
  const row = (decision) => cells("td", [
    decision.event_id,
    decision.station || "all",
    decision.phase || "all",
    decision.action === "window" ? `window of ${decision.length_s} s from ${decision.start_time}` : "exclude",
    decision.applied ? "applied in this run" : "new",
    decision.note,
    element("button", { onclick: () => undo(decision) }, "Undo"),
  ]);
  const table = byId("decisions");
  table.hidden = !decisions.length;
  table.tHead.replaceChildren(cells("th", ["Event", "Station", "Phase", "Decision", "State", "Note", ""]));
  table.tBodies[0].replaceChildren(...decisions.map(row));
  const count = `${decisions.length} decision${decisions.length === 1 ? "" : "s"}`;
  byId("save").textContent = `Save review.csv (${count}${unsaved ? ", unsaved" : ""})`;
}

function startReview() {
  document.querySelector("nav").append(element("button", { id: "save", className: "push", onclick: saveReview }));
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
  when("review", showReview);
  showReview();
}
