// The table of sources: sorting, filtering and paging. A row is known by its index in REPORT.table.rows.

const ROWS_ON_A_PAGE = 15;
const WORD_COLUMNS = ["Event", "Phase", "Origin (UTC)", "Flags"];
const { header, rows } = REPORT.table;
const isShared = (column) => header[column].endsWith("shared"); // alike in most rows, so they go last
const columns = [...header.keys()]
  .filter((column) => rows.some((cells) => cells[column]))
  .sort((a, b) => isShared(a) - isShared(b));
const isWords = (column) => WORD_COLUMNS.includes(header[column]);
const numberIn = (cell) => parseFloat(cell.replace(/^[^\d-]+/, ""));

let order = rows.map((_, row) => row);
let shown = order; // those that pass the filter
let selected = null; // the rows picked in a plot, if any
let firstShown = 0;

// A term is a comparison with the first column whose name begins so, as in mw>2, or else text to look for.
function termTest(term) {
  const [, name, sign, limit] = term.match(/^(.+?)([<>]=?)(.+)$/) ?? [];
  const column = columns.find((each) => name && header[each].toLowerCase().startsWith(name));
  if (column === undefined) {
    return (cells) => cells.some((cell, each) => isWords(each) && cell.toLowerCase().includes(term));
  }
  const valueIn = isWords(column) ? (cell) => cell.toLowerCase() : numberIn;
  const bound = valueIn(limit);
  const passes = (value) => (sign[0] === "<" ? value < bound : value > bound) || (sign[1] && value === bound);
  return (cells) => cells[column] && passes(valueIn(cells[column]));
}

function filterRows() {
  const terms = byId("filter").value.toLowerCase().replace(/\s*([<>]=?)\s*/g, "$1").split(/\s+/);
  const tests = terms.filter((term) => term).map(termTest);
  if (byId("flagged").checked) tests.push((cells) => cells[header.indexOf("Flags")]);
  shown = order.filter((row) => (!selected || selected.has(row)) && tests.every((test) => test(rows[row])));
  byId("unselect").hidden = !selected;
  showPage(0);
  announce("filter");
}

function selectRows(picked) {
  selected = picked;
  filterRows();
}

// Blanks go last, whichever the direction.
function sortBy(column, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const keys = rows.map((cells) => (isWords(column) ? cells[column] : numberIn(cells[column])));
  const compare = isWords(column) ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
  const blank = (row) => keys[row] === "" || Number.isNaN(keys[row]);
  order = [...order].sort((a, b) => blank(a) - blank(b) || sign * compare(keys[a], keys[b]) || 0);
  filterRows();
}

function tableRow(row) {
  const cells = columns.map((column) => element("td",
    { className: `${isWords(column) ? "text" : ""} ${header[column] === "Flags" ? "bad" : ""}` },
    column === 0 ? element("button", {}, rows[row][0]) : rows[row][column]));
  return element("tr", { row, onclick: () => openEvent(row) }, ...cells);
}

function showPage(first) {
  firstShown = first;
  const page = shown.slice(first, first + ROWS_ON_A_PAGE);
  const all = shown.length < rows.length ? ` (${rows.length} in all)` : "";
  byId("sources").tBodies[0].replaceChildren(...page.map(tableRow));
  byId("count").textContent = page.length ? `${first + 1}–${first + page.length} of ${shown.length}${all}` : `No match${all}`;
  byId("earlier").disabled = first === 0;
  byId("later").disabled = first + ROWS_ON_A_PAGE >= shown.length;
  markRows();
}

function markRows() {
  for (const line of byId("sources").tBodies[0].rows) {
    line.ariaCurrent = String(line.row === openRow);
    line.classList.toggle("excluded", Boolean(decisionOn(eventExclusion(line.row))));
  }
}

function turnToOpenRow() {
  const place = shown.indexOf(openRow);
  showPage(place < 0 ? firstShown : place - place % ROWS_ON_A_PAGE);
}

function stepEvent(by) {
  const row = shown[shown.indexOf(openRow) + by];
  if (row !== undefined) openEvent(row, { reveal: false });
}

function startTable() {
  byId("sources").tHead.append(element("tr", {}, ...columns.map((column) => element("th",
    { className: isWords(column) ? "text" : "", scope: "col", onclick: (event) => sortBy(column, event.currentTarget) },
    element("button", {}, header[column])))));
  byId("filter").oninput = byId("flagged").onchange = filterRows;
  byId("unselect").onclick = () => selectRows(null);
  byId("earlier").onclick = () => showPage(firstShown - ROWS_ON_A_PAGE);
  byId("later").onclick = () => showPage(firstShown + ROWS_ON_A_PAGE);
  byId("previous").onclick = () => stepEvent(-1);
  byId("next").onclick = () => stepEvent(1);
  when("open", turnToOpenRow);
  when("review", markRows);
  filterRows();
}
