// The grid as explorer_data.py wrote it. Names reach the page only as textContent or canvas text.
const data = JSON.parse(document.getElementById("map-data").textContent);

// A column is a list, or an object of the rows that are not 0.
function valueAt(column, row) {
  const value = data.columns[column][row];
  return value === undefined ? 0 : value;
}

function listOf(column, length) {
  return Array.from({ length }, (_, row) => valueAt(column, row));
}

function rowsIn(column) {
  const values = data.columns[column];
  return Object.keys(values).filter(row => values[row]).map(Number);
}

const grid = {
  x: listOf(data.x, data.buses.length),
  y: listOf(data.y, data.buses.length),
  corridor: { from: listOf(data.from, data.corridors), to: listOf(data.to, data.corridors) },
  link: { from: listOf(data.linkFrom, data.links), to: listOf(data.linkTo, data.links) },
};

function circuitsIn(view, row) {
  return valueAt(view.existing, row) + valueAt(view.added, row);
}

// A thing is a bus, a corridor or a link, as {kind, row}.
function busesOf({ kind, row }) {
  return kind === "bus" ? [row] : [grid[kind].from[row], grid[kind].to[row]];
}

function nameOf(thing) {
  const { kind, row } = thing, ends = busesOf(thing).map(bus => data.buses[bus]).join("-");
  if (kind === "corridor") return `${ends} (#${row})${data.names[row] ? " " + data.names[row] : ""}`;
  return kind === "bus" ? ends : `DC link ${ends}`;
}

function pairOf(thing) {
  const [from, to] = busesOf(thing);
  return Math.min(from, to) * data.buses.length + Math.max(from, to);
}

// Each circuit of a layer, with its place among those between the same buses.
function strandsOf(layer) {
  const bundles = new Map(), strands = [];
  function add(style, thing) {
    const pair = pairOf(thing), bundle = bundles.get(pair) || [];
    const [from, to] = busesOf(thing).sort((one, other) => one - other);
    const strand = { style, thing, from, to, bundle, place: bundle.length };
    bundle.push(strand);
    bundles.set(pair, bundle);
    strands.push(strand);
  }
  for (let row = 0; row < data.links; row++) add(data.styles[0], { kind: "link", row });
  for (const [style, column] of layer.lines)
    for (const row of rowsIn(column))
      for (let n = 0; n < valueAt(column, row); n++) add(data.styles[style], { kind: "corridor", row });
  return strands;
}

function marksOf(layer) {
  return layer.marks.flatMap(([style, column]) => rowsIn(column).map(bus => ({ style: data.styles[style], bus })));
}

function folded(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
}

let searchable = null;

// Whole names first, then those that begin with the text, then those that hold it. Buses before corridors.
function search(text, most) {
  searchable ||= [
    ...data.buses.map((name, row) => ({ kind: "bus", row, names: [folded(name)] })),
    ...grid.corridor.from.map((_, row) => {
      const thing = { kind: "corridor", row }, [from, to] = busesOf(thing).map(bus => data.buses[bus]);
      return { ...thing, names: [`${from}-${to}`, `${to}-${from}`, `#${row}`, data.names[row] || ""].map(folded) };
    }),
  ];
  const wanted = folded(text), found = new Set();
  for (const fits of [name => name === wanted, name => name.startsWith(wanted), name => name.includes(wanted)])
    for (const thing of searchable) if (found.size < most && thing.names.some(fits)) found.add(thing);
  return [...found];
}
