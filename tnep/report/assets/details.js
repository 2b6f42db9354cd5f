// The legend, and the box of figures about a bus, a corridor or a link.
const MOST_ALIKE = 3;

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function showLegend({ strands, marks }) {
  const styles = new Set([...strands, ...marks].map(each => each.style));
  document.getElementById("legend").replaceChildren(...[...styles].map(style => {
    const swatch = Object.assign(element("canvas"), { width: 60, height: 36 }), context = swatch.getContext("2d");
    Object.assign(swatch.style, { width: "30px", height: "18px" });
    context.scale(2, 2);
    if (style.shape) paintMark(context, style, [20, 9], 4.5 * style.size);
    else paintLine(context, style, [[2, 9], [28, 9]], 1.6 * style.width);
    const entry = element("li");
    entry.append(swatch, style.meaning);
    return entry;
  }));
}

// The rows of the table of new circuits that belong to a corridor, as label and value.
function additionsIn(row) {
  const { headings, rows } = data.additions, known = ["Row", "From", "To", "Name"];
  return rows
    .filter(cells => cells[headings.indexOf("Row")] === `#${row}`)
    .flatMap(cells => headings.map((heading, n) => [heading === "Circuits" ? "Circuits added" : heading, cells[n]]))
    .filter(([heading, cell]) => cell && !known.includes(heading));
}

function figuresOf(view, { kind, row }) {
  const own = Object.entries(view[kind] || {}).map(([label, column]) => [label, amount(valueAt(column, row))]);
  if (kind !== "corridor") return own;
  return [
    ["Circuits", amount(circuitsIn(view, row))],
    ["MW a circuit", amount(valueAt(data.capacity, row))],
    ...own,
    ...(valueAt(view.added, row) ? additionsIn(row) : []),
  ];
}

// The thing, and others that are drawn on the same spot and so cannot be pointed at.
function withAlike(view, thing) {
  const { kind, row } = thing;
  if (kind === "link") return [thing];
  const isAlike = kind === "bus"
    ? other => grid.x[other] === grid.x[row] && grid.y[other] === grid.y[row]
    : other => circuitsIn(view, other) && pairOf({ kind, row: other }) === pairOf(thing);
  const others = [...(kind === "bus" ? grid.x : grid.corridor.from).keys()].filter(other => other !== row && isAlike(other));
  return [thing, ...others.map(other => ({ kind, row: other }))].slice(0, MOST_ALIKE);
}

function showDetails(view, thing) {
  const box = document.getElementById("details");
  box.hidden = !thing;
  if (!thing) return;
  box.replaceChildren(...withAlike(view, thing).flatMap(each => {
    const list = element("dl");
    list.append(...figuresOf(view, each).flatMap(([label, value]) => [element("dt", label), element("dd", value)]));
    return [element("b", (each.kind === "bus" ? "Bus " : "") + nameOf(each)), list];
  }));
  // The box keeps off what it describes.
  const xs = busesOf(thing).map(bus => onCanvas(bus)[0]);
  box.classList.toggle("right", (xs[0] + xs.at(-1)) / 2 < 0.4 * canvas.clientWidth);
}
