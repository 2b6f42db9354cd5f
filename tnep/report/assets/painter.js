// Painting the map on its canvas, and finding what lies under the pointer.
const canvas = document.getElementById("canvas");
const camera = { x: 0, y: 0, scale: 1, whole: 1 };
const INK = "#1c2530", BLUE = "#0072b2", RED = "#9b1b00", HIGHLIGHT = "#ffd84d";
const MOST_LABELS = 300, LONGEST_LABEL = 28;
const COMPASS = [[1, -1], [1, 1], [-1, -1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];
// What fits where each bus has at least `room` pixels a side.
const DETAILS = [
  { room: 150, line: 2.0, radius: 8, font: 14 },
  { room: 100, line: 1.7, radius: 6, font: 13 },
  { room: 50, line: 1.3, radius: 4.2, font: 11 },
  { room: 22, line: 0.9, radius: 2.2, font: 0 },
  { room: 0, line: 0.55, radius: 0, font: 0 },
];
let painted = { segments: [], points: [] };

function onCanvas(bus) {
  return [
    (grid.x[bus] - camera.x) * camera.scale + canvas.clientWidth / 2,
    (grid.y[bus] - camera.y) * camera.scale + canvas.clientHeight / 2,
  ];
}

function paint(shown, highlighted) {
  const width = canvas.clientWidth, height = canvas.clientHeight, context = canvas.getContext("2d");
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  const [left, top] = [camera.x - width / 2 / camera.scale, camera.y - height / 2 / camera.scale];
  const at = grid.x.map((x, bus) => [(x - left) * camera.scale, (grid.y[bus] - top) * camera.scale]);
  const crosses = ([x1, y1], [x2, y2]) =>
    Math.max(x1, x2) >= 0 && Math.min(x1, x2) <= width && Math.max(y1, y2) >= 0 && Math.min(y1, y2) <= height;
  const marks = shown.marks.filter(({ bus }) => crosses(at[bus], at[bus]));
  const detail = DETAILS.find(each => Math.sqrt((width * height) / Math.max(marks.length, 1)) >= each.room);
  painted = {
    points: marks.map(({ style, bus }) => ({ style, thing: { kind: "bus", row: bus }, at: at[bus] })),
    segments: shown.strands.filter(each => crosses(at[each.from], at[each.to])).map(each => segmentOf(each, at, detail)),
  };
  for (const thing of highlighted) paintHighlight(context, busesOf(thing).map(bus => at[bus]), detail);
  for (const { style, ends } of painted.segments)
    paintLine(context, style, ends, Math.max(style.width * detail.line, style.least_width));
  for (const { style, at } of painted.points) paintMark(context, style, at, radiusOf(style, detail));
  paintLabels(context, shown, highlighted, detail, width, height);
}

function radiusOf(style, detail) {
  return Math.max(style.size * detail.radius, style.least_radius);
}

function segmentOf({ style, thing, from, to, bundle, place }, at, detail) {
  let [[x1, y1], [x2, y2]] = [at[from], at[to]];
  // A line that matters is stretched until it shows: a transformer's buses often share a spot.
  const least = Math.max(4.4 * detail.radius, 8), drawn = Math.hypot(x2 - x1, y2 - y1);
  if (style.least_width && drawn < Math.max(detail.radius, detail.font ? 0 : least)) {
    const [dx, dy] = drawn ? [(x2 - x1) / drawn, (y2 - y1) / drawn] : [1, 0], more = (least - drawn) / 2;
    [x1, y1, x2, y2] = [x1 - more * dx, y1 - more * dy, x2 + more * dx, y2 + more * dy];
  }
  const pitch = detail.font ? 3.2 * detail.line * Math.min(1, 6 / bundle.length) : 0;
  const length = Math.hypot(x2 - x1, y2 - y1) || 1, normal = [(y1 - y2) / length, (x2 - x1) / length];
  const offset = pitch * (place - (bundle.length - 1) / 2), [dx, dy] = normal.map(each => each * offset);
  const clearance = (pitch * (bundle.length - 1)) / 2 + Math.abs(offset);
  return { style, thing, from, to, normal, clearance, ends: [[x1 + dx, y1 + dy], [x2 + dx, y2 + dy]] };
}

function paintLine(context, style, [start, end], width) {
  context.beginPath();
  context.moveTo(...start);
  context.lineTo(...end);
  context.setLineDash(style.dashed ? [6, 4] : []);
  Object.assign(context, { strokeStyle: style.colour, lineWidth: width, lineCap: style.dashed ? "butt" : "round" });
  context.stroke();
}

function paintMark(context, style, [x, y], radius) {
  if (!radius) return;
  context.beginPath();
  if (style.shape === "circle") context.arc(x, y, radius, 0, 2 * Math.PI);
  else if (style.shape === "square") context.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  else for (const [dx, dy] of [[0, 1], [-0.95, -0.6], [0.95, -0.6]]) context.lineTo(x + dx * radius, y + dy * radius);
  context.closePath();
  context.setLineDash([]);
  Object.assign(context, { fillStyle: style.fill, strokeStyle: style.edge, lineWidth: Math.min(1.5, radius / 5) });
  context.fill();
  context.stroke();
}

function paintHighlight(context, points, detail) {
  const [x, y] = points.at(-1), isLong = Math.hypot(x - points[0][0], y - points[0][1]) > 12;
  const width = isLong ? 10 + 5 * detail.line : 16 + 3 * detail.radius;
  paintLine(context, { colour: HIGHLIGHT }, [points[0], [x + 0.1, y]], width);
}

// First come, first placed. A label that finds no free spot is left out.
function paintLabels(context, shown, highlighted, detail, width, height) {
  const size = detail.font || 12;
  const taken = detail.font ? painted.points.map(({ style, at }) => [...at, radiusOf(style, detail), radiusOf(style, detail)]) : [];
  Object.assign(context, { font: `600 ${size}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
  context.setLineDash([]);
  // `spotsFor` gives the centres to try for a label of half this width and height.
  function place(text, colour, spotsFor) {
    const w = context.measureText(text).width / 2 + 1, h = size / 2 + 1;
    const spot = spotsFor(w, h)
      .find(([x, y]) => x >= w && x <= width - w && y >= h && y <= height - h &&
        taken.every(([tx, ty, tw, th]) => Math.abs(x - tx) >= w + tw || Math.abs(y - ty) >= h + th));
    if (!spot) return;
    taken.push([...spot, w, h]);
    context.fillStyle = colour;
    context.strokeText(text, ...spot);
    context.fillText(text, ...spot);
  }
  const named = new Set();
  function nameBus({ style, thing, at }) {
    if (named.has(thing.row)) return;
    named.add(thing.row);
    const gap = radiusOf(style, detail) + 1;
    place(busLabel(shown, thing.row, detail), INK, (w, h) =>
      clearestFirst(thing.row).map(([dx, dy]) => [at[0] + dx * (w + gap), at[1] + dy * (h + gap)]));
  }
  const chosen = new Set(highlighted.slice(0, 1).flatMap(busesOf));
  painted.points.filter(point => chosen.has(point.thing.row)).forEach(nameBus);
  if (!detail.font) return;
  const corridors = new Map(painted.segments.filter(each => each.thing.kind === "corridor").map(each => [each.thing.row, each]));
  const labelled = [...corridors.values()].map(each => ({ ...each, text: corridorLabel(shown, each, detail) }));
  for (const { text, normal, clearance, ends: [[x1, y1], [x2, y2]] } of labelled.filter(each => each.text).slice(0, MOST_LABELS)) {
    place(text, shown.topic === "circuits" ? BLUE : RED, (w, h) => {
      const away = clearance + 3 + Math.abs(normal[0]) * w + Math.abs(normal[1]) * h;
      return [0.5, 0.35, 0.65].flatMap(t =>
        [away, -away].map(side => [x1 + t * (x2 - x1) + side * normal[0], y1 + t * (y2 - y1) + side * normal[1]]));
    });
  }
  painted.points.slice().reverse().slice(0, MOST_LABELS).forEach(nameBus);
}

// The eight directions from a bus, those farthest from its lines first.
function clearestFirst(bus) {
  const bearings = painted.segments.filter(each => each.from === bus || each.to === bus).map(({ from, to }) => {
    const other = from === bus ? to : from;
    return Math.atan2(grid.y[other] - grid.y[bus], grid.x[other] - grid.x[bus]);
  });
  const crowding = ([dx, dy]) => Math.max(0.5, ...bearings.map(each => Math.cos(each - Math.atan2(dy, dx))));
  return COMPASS.slice().sort((one, other) => crowding(one) - crowding(other));
}

function busLabel({ view, topic }, bus, detail) {
  const price = topic === "prices" && detail.font >= 13 && view.bus;
  const name = data.buses[bus], short = name.length > LONGEST_LABEL ? name.slice(0, LONGEST_LABEL - 1) + "\u2026" : name;
  return price ? `${short}: ${valueAt(view.bus["Mean price"], bus)?.toFixed(2)}` : short;
}

function corridorLabel({ view, topic }, { thing: { row }, style }, detail) {
  if (topic === "circuits") return valueAt(view.new, row) ? `+${valueAt(view.new, row)}` : "";
  if (!view.corridor || style.dashed || style.width < (detail.font >= 13 ? 1 : 2)) return "";
  if (view.isYear) return `${amount(valueAt(view.corridor["Hours at limit"], row))} h`;
  return `${Math.floor(valueAt(view.corridor["Loading %"], row))} %`;
}

function amount(value) {
  if (value === null) return "unlimited";
  return value.toLocaleString("en-US", { maximumFractionDigits: Math.abs(value) >= 1000 ? 0 : 2 });
}

// The nearest bus within reach, or else the nearest line.
function thingAt(x, y) {
  function nearest(shapes, distanceTo, reach) {
    let found = null;
    for (const shape of shapes) {
      const distance = distanceTo(shape);
      if (distance <= reach) [found, reach] = [shape.thing, distance];
    }
    return found;
  }
  function toSegment({ ends: [[x1, y1], [x2, y2]] }) {
    const [dx, dy] = [x2 - x1, y2 - y1];
    const along = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
    return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
  }
  return nearest(painted.points, ({ at }) => Math.hypot(x - at[0], y - at[1]), 9) || nearest(painted.segments, toSegment, 6);
}
