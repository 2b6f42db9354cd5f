// What the reader has chosen, and the buttons, keys and pointer that change it.
const byId = id => document.getElementById(id);
const stages = [...new Set(data.views.map(view => view.stage))];
const newRows = rowsIn(data.views.at(-1).added);
const choice = { topic: "circuits", side: "after", stage: stages.length - 1, selected: null, hovered: null };
const MOST_ZOOM = 2000, MOST_MATCHES = 8, BUSES_AROUND = 40;
let shown = null, isPaintDue = false;

function viewOf(side, stage) {
  return data.views.find(view => view.before === (side === "before") && view.stage === stages[stage]);
}

function show() {
  const view = viewOf(choice.side, choice.stage), topic = view.layers[choice.topic] ? choice.topic : "circuits";
  shown = { view, topic, strands: strandsOf(view.layers[topic]), marks: marksOf(view.layers[topic]) };
  for (const button of byId("topics").children) button.setAttribute("aria-pressed", button.value === choice.topic);
  for (const button of byId("sides").children) button.setAttribute("aria-pressed", button.value === choice.side);
  byId("stage").selectedIndex = choice.stage;
  const lacking = topic === choice.topic ? "" : "There are no flows for this view, so the map shows its circuits.";
  byId("map-note").textContent = [lacking, view.note, data.note].join(" ").trim();
  showLegend(shown);
  refresh();
}

function refresh() {
  showDetails(shown.view, choice.hovered || choice.selected);
  if (isPaintDue) return;
  isPaintDue = true;
  requestAnimationFrame(() => {
    isPaintDue = false;
    if (canvas.clientWidth) paint(shown, [choice.selected, choice.hovered].filter(Boolean));
  });
}

// The scale at which a box of half this width and height fits.
function scaleFor(width, height) {
  const margin = data.buses.length > 300 ? 12 : 45;
  return Math.min((canvas.clientWidth / 2 - margin) / Math.max(width, 1), (canvas.clientHeight / 2 - margin) / Math.max(height, 1));
}

function fit() {
  const reach = values => values.reduce((most, value) => Math.max(most, value), 0);
  const scale = scaleFor(reach(grid.x), reach(grid.y));
  Object.assign(camera, { x: 0, y: 0, scale, whole: scale });
  refresh();
}

function pan(dx, dy) {
  camera.x -= dx / camera.scale;
  camera.y -= dy / camera.scale;
  refresh();
}

// The point (x, y) of the canvas stays where it is.
function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const [dx, dy] = [x - canvas.clientWidth / 2, y - canvas.clientHeight / 2];
  pan(-dx, -dy);
  camera.scale = Math.max(camera.whole / 2, Math.min(camera.scale * factor, camera.whole * MOST_ZOOM));
  pan(dx, dy);
}

// Near enough for names, with the whole thing in sight. A small grid stays whole.
function goTo(thing) {
  const buses = busesOf(thing), middle = values => (values[buses[0]] + values[buses.at(-1)]) / 2;
  const [x, y] = [middle(grid.x), middle(grid.y)];
  const distances = Float64Array.from(grid.x, (_, bus) => Math.max(Math.abs(grid.x[bus] - x), Math.abs(grid.y[bus] - y)));
  const own = 1.3 * distances[buses[0]], reach = Math.max(own, distances.sort()[BUSES_AROUND] ?? 0);
  Object.assign(choice, { selected: thing, hovered: null });
  if (data.buses.length <= BUSES_AROUND) return fit();
  Object.assign(camera, { x, y, scale: Math.max(scaleFor(reach, reach), 1.5 * camera.whole) });
  zoom(1);
}

function goToNextAddition() {
  const row = newRows[(newRows.indexOf(choice.selected?.kind === "corridor" ? choice.selected.row : -1) + 1) % newRows.length];
  choice.side = "after";
  while (!valueAt(viewOf("after", choice.stage).added, row)) choice.stage++;
  goTo({ kind: "corridor", row });
  show();
}

function setUpButtons() {
  for (const button of byId("topics").children) {
    button.hidden = !data.views.some(view => view.layers[button.value]);
    if (button.value === "loading" && data.views.some(view => view.isYear)) button.textContent = "Congestion";
    button.onclick = () => {
      choice.topic = button.value;
      // Flows may be known for the worst state's stage only.
      const known = stages.findLastIndex((_, stage) => viewOf(choice.side, stage).layers[choice.topic]);
      if (!viewOf(choice.side, choice.stage).layers[choice.topic] && known >= 0) choice.stage = known;
      show();
    };
  }
  for (const button of byId("sides").children) button.onclick = () => { choice.side = button.value; show(); };
  byId("stage").append(...stages.map(name => element("option", name)));
  byId("stage").onchange = event => { choice.stage = event.target.selectedIndex; show(); };
  byId("stages").hidden = stages.length < 2;
  byId("sides").hidden = byId("next").hidden = !newRows.length;
  byId("next").onclick = goToNextAddition;
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("fit").onclick = fit;
}

function setUpSearch() {
  const input = byId("search"), matches = byId("matches");
  input.oninput = () => {
    const buttons = search(input.value, MOST_MATCHES).map(thing =>
      Object.assign(element("button", nameOf(thing)), { onclick() { matches.hidden = true; goTo(thing); } }));
    matches.replaceChildren(...(buttons.length ? buttons : [element("p", "Nothing has this name.")]));
    matches.hidden = !input.value.trim();
  };
  input.parentElement.onkeydown = event => {
    const isTyping = event.target === input;
    if (event.key === "Enter" && isTyping && input.value.trim()) { input.oninput(); matches.firstChild.click(); }
    else if (event.key === "Escape") matches.hidden = true;
    else if (event.key === "ArrowDown") (isTyping ? matches.firstChild : event.target.nextSibling)?.focus();
    else if (event.key === "ArrowUp") (isTyping ? input : event.target.previousSibling || input).focus();
    else return;
    event.preventDefault();
  };
  addEventListener("pointerdown", event => { if (!input.parentElement.contains(event.target)) matches.hidden = true; });
}

function setUpPointer() {
  const pressed = new Map();
  let dragged = 0;
  canvas.onpointerdown = event => {
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
    dragged = 0;
  };
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pressed.has(pointerId)) return hover(thingAt(x, y));
    const [lastX, lastY] = pressed.get(pointerId), other = [...pressed].find(([id]) => id !== pointerId)?.[1];
    pressed.set(pointerId, [x, y]);
    dragged += Math.hypot(x - lastX, y - lastY);
    if (!other) return pan(x - lastX, y - lastY);
    const apart = (x, y) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
    zoom(apart(x, y) / apart(lastX, lastY), ...other);
  };
  canvas.onpointerup = canvas.onpointercancel = event => {
    pressed.delete(event.pointerId);
    if (dragged < 4) Object.assign(choice, { selected: thingAt(event.offsetX, event.offsetY), hovered: null });
    refresh();
  };
  canvas.onpointerleave = () => hover(null);
  canvas.ondblclick = event => zoom(event.shiftKey ? 0.5 : 2, event.offsetX, event.offsetY);
  // Until the map is clicked, the wheel scrolls the page past it. A touchpad's pinch comes with Ctrl.
  canvas.addEventListener("wheel", event => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    zoom(2 ** (-event.deltaY / (event.deltaMode ? 8 : 240)), event.offsetX, event.offsetY);
  }, { passive: false });
}

function hover(thing) {
  if (thing?.kind === choice.hovered?.kind && thing?.row === choice.hovered?.row) return;
  choice.hovered = thing;
  refresh();
}

function setUpKeys() {
  const actions = {
    ArrowLeft: () => pan(80, 0), ArrowRight: () => pan(-80, 0), ArrowUp: () => pan(0, 80), ArrowDown: () => pan(0, -80),
    "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: fit,
    Escape: () => { choice.selected = null; refresh(); },
  };
  canvas.onkeydown = event => {
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  };
}

setUpButtons();
setUpSearch();
setUpPointer();
setUpKeys();
if (!newRows.length) choice.topic = data.views.at(-1).layers.loading ? "loading" : "circuits";
byId("explorer").hidden = false;
show();
fit();
addEventListener("resize", () => canvas.clientWidth && (camera.scale === camera.whole ? fit() : refresh()));
// Last, so that the still maps stay if anything above fails.
document.body.classList.add("explorable");
