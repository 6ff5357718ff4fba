// Each row's records, from the page or from the folder beside it. See event_data.py.

const GAP = -32768, PEAK = 32767; // of a trace's envelope

async function detailOf(row) {
  const part = Math.floor(row / REPORT.rowsInAPart);
  if (!PARTS[part]) {
    const src = `${REPORT.folder}/${part}.js`;
    await new Promise((done) => document.head.append(element("script", { src, onload: done, onerror: done })));
    if (!PARTS[part]) throw new Error(`${src} cannot be read. Keep the folder ${REPORT.folder} beside this page.`);
  }
  return PARTS[part]()[row % REPORT.rowsInAPart];
}

function unpack(base64, rows, Kind = Float32Array) {
  const values = Array.from(new Kind(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)).buffer));
  const length = values.length / rows;
  return Array.from({ length: rows }, (_, row) => values.slice(row * length, (row + 1) * length));
}

// The time from which a record is drawn: P, or else S, or else its start.
const zeroOf = (record) => [...record.picks.map(([, time]) => time), record.trace.start].find(Number.isFinite);

// A line through the least and greatest sample of each step, between -1 and 1.
function waveform(record) {
  const { start, step, envelope } = record.trace;
  const [least, greatest] = unpack(envelope, 2, Int16Array);
  const first = start - zeroOf(record);
  return {
    x: least.flatMap((_, i) => [first + i * step, first + i * step]),
    y: least.flatMap((low, i) => (low === GAP ? [NaN, NaN] : [low / PEAK, greatest[i] / PEAK])),
  };
}
