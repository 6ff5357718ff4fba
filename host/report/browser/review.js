// The reader's decisions, and review.csv. A decision has the file's columns.

const REVIEW_COLUMNS = ["event_id", "station", "phase", "action", "start_time", "length_s"];
const FORMULA = /^'*[=+\-@\t\r]/; // as in host/formats/tables/cells.py
const PHASES = [...new Set(REPORT.table.rows.map(([, phase]) => phase))];

let decisions = REPORT.review.map((decision) => ({ ...decision, applied: true }));
let unsaved = false;

// As in host/model/review.py: a row may give a station's shorter names, and leave the station or phase empty.
function covers(decision, record) {
  if (decision.event_id.toLowerCase() !== record.event_id.toLowerCase()) return false;
  const codes = record.station.toUpperCase().split(".");
  const stationNames = ["", codes.join("."), codes[1], codes.slice(0, 2).join(".")];
  return stationNames.includes(decision.station.toUpperCase()) && ["", record.phase].includes(decision.phase);
}

// Those with the same action that bear on this.
const decisionsOn = (about) => decisions.filter((decision) => decision.action === about.action && covers(decision, about));

// The decision on exactly this, or else a wider one.
function decisionOn(about) {
  const covering = decisionsOn(about);
  return covering.find(({ station, phase }) => station === about.station && phase === about.phase) ?? covering[0];
}

// A file may not hold both a window and an exclusion of one record. The page keeps the window, in case of an undo.
function toSave() {
  const exclusions = decisions.filter(({ action, station }) => action === "exclude" && station);
  const sameRecord = (one, other) => one.phase === other.phase && (covers(one, other) || covers(other, one));
  const isSetAside = (decision) => decision.action === "window" && exclusions.some((other) => sameRecord(decision, other));
  return decisions.filter((decision) => !isSetAside(decision));
}

// Nor may it hold two windows. One that was typed for every phase stays in force for the others.
function decide(decision) {
  const otherPhases = PHASES.filter((phase) => phase !== decision.phase);
  const replaced = decisionsOn(decision);
  const whatRemains = (earlier) => {
    if (!replaced.includes(earlier)) return [earlier];
    return earlier.phase ? [] : otherPhases.map((phase) => ({ ...earlier, phase }));
  };
  setDecisions([...decisions.flatMap(whatRemains), { note: decisionOn(decision)?.note, ...decision }]);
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
  const saved = toSave();
  const names = saved.some(({ note }) => note) ? [...REVIEW_COLUMNS, "note"] : REVIEW_COLUMNS;
  const rows = [names, ...saved.map((decision) => names.map((name) => decision[name]))];
  const text = rows.map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  element("a", { href: URL.createObjectURL(new Blob([text], { type: "text/csv" })), download: "review.csv" }).click();
  unsaved = false;
  showReview();
}

function stateOf(decision, saved) {
  if (!saved.has(decision)) return "not saved while the record is excluded";
  return decision.applied ? "applied in this run" : "new";
}

// The button goes with its row, so the keyboard's focus passes to the nearest that is left.
function undoRow(place) {
  undo(decisions[place]);
  const buttons = [...byId("decisions").querySelectorAll("button")];
  (buttons[place] ?? buttons.at(-1) ?? byId("save")).focus();
}

function showReview() {
  const saved = new Set(toSave());
  const cells = (tag, contents) => element("tr", {}, ...contents.map((each) => element(tag, { className: "text" }, each)));
  const row = (decision, place) => cells("td", [
    decision.event_id,
    decision.station || "all",
    decision.phase || "all",
    decision.action === "window" ? `window of ${decision.length_s} s from ${decision.start_time}` : "exclude",
    stateOf(decision, saved),
    decision.note,
    element("button", { onclick: () => undoRow(place) }, "Undo"),
  ]);
  const table = byId("decisions");
  table.hidden = !decisions.length;
  table.tHead.replaceChildren(cells("th", ["Event", "Station", "Phase", "Decision", "State", "Note", ""]));
  table.tBodies[0].replaceChildren(...decisions.map(row));
  const count = `${saved.size} decision${saved.size === 1 ? "" : "s"}`;
  byId("save").textContent = `Save review.csv (${count}${unsaved ? ", unsaved" : ""})`;
}

function startReview() {
  document.querySelector("nav").append(element("button", { id: "save", className: "push", onclick: saveReview }));
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
  when("review", showReview);
  showReview();
}
