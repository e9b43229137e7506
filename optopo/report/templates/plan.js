"use strict";
const byId = (id) => document.getElementById(id);
const { demands, hops } = JSON.parse(byId("picks").textContent);
const map = byId("map");
const sites = [...map.querySelectorAll(".site")];
const rows = [...byId("demands").tBodies[0].rows];
const hint = byId("detail").firstElementChild;
let picked = null;

// Picking a demand

function shape(tag, attributes, ...children) {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function stamp(id, transform) {
  const copy = byId(id).cloneNode(true);
  copy.removeAttribute("id");
  return shape("g", { transform }, copy);
}

const pathsOf = (demand) => (demand.second ? [demand, demand.second] : [demand]);
const gathered = (demand, key) => [...new Set(pathsOf(demand).flatMap((path) => path[key]))];

function drawPath(path) {
  const lines = path.hops.map((hop) => hops[hop]);
  return [
    ...lines.map(([d]) => shape("path", { d })),
    ...lines.map(([, place], at) => stamp(path.full.includes(at) ? "pick-stop" : "pick-arrow", place)),
  ];
}

function drawPick(demand) {
  const ends = pathsOf(demand).flatMap((path) => [path.sites[0], path.sites.at(-1)]);
  const copies = gathered(demand, "sites").map((site) => {
    const copy = sites[site].cloneNode(true);
    copy.classList.toggle("end", ends.includes(site));
    return copy;
  });
  byId("pick").classList.toggle("blocked", demand.why !== null);
  return [
    ...drawPath(demand),
    ...(demand.second ? [shape("g", { class: "second" }, ...drawPath(demand.second))] : []),
    ...copies,
    ...gathered(demand, "short").map((site) => stamp("pick-stop", sites[site].getAttribute("transform"))),
  ];
}

function paragraph(text, tag = "span") {
  const line = document.createElement("p");
  line.appendChild(document.createElement(tag)).textContent = text;
  return line;
}

function describe(demand, row) {
  const [id, ends, bandwidth] = [...row.cells].map((cell) => cell.textContent);
  const [path, second] = pathsOf(demand).map((each) => each.sites.map((site) => sites[site].dataset.name).join(" → "));
  const lines = demand.why === null ? [`Carried on ${path}`] : [`Blocked. ${demand.why}`];
  if (demand.why !== null && demand.hops.length) {
    const marks = gathered(demand, "full").length + gathered(demand, "short").length ? ", with ⊗ where it is stopped" : "";
    lines.push(`Dashed${marks}: ${path}`);
  }
  if (second) lines.push(`Second path, in purple: ${second}`);
  return [paragraph(`${id}: ${ends}, bandwidth ${bandwidth}`, "b"), ...lines.map((line) => paragraph(line))];
}

function pick(index) {
  picked = index;
  if (byId("outage")) byId("outage").value = "";
  map.classList.remove("failing");
  const demand = index === null ? null : demands[index];
  if (demand && !gathered(demand, "sites").every(inView)) zoomBy(0);
  map.classList.toggle("picking", demand !== null);
  byId("pick").replaceChildren(...(demand ? drawPick(demand) : []));
  byId("detail").replaceChildren(...(demand ? describe(demand, rows[index]) : [hint]));
  for (const row of document.querySelectorAll("tr.picked")) row.classList.remove("picked");
  for (const row of document.querySelectorAll(`tr[data-demand="${index}"]`)) row.classList.add("picked");
}

document.addEventListener("click", (event) => {
  const row = event.target.closest("tr[data-demand]");
  if (!row) return;
  const index = Number(row.dataset.demand);
  pick(index === picked ? null : index);
  if (picked === null) return;
  if (rows[index] === row) row.querySelector("button").focus();
  else map.closest("figure").scrollIntoView({ block: "nearest" });
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") pick(null);
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const row = event.target.closest("#demands tr");
  if (!step || !row) return;
  event.preventDefault();
  const shown = rows.filter((each) => !each.hidden);
  shown[shown.indexOf(row) + step]?.click();
});

// Filtering the list

function filter() {
  const typed = byId("search").value;
  const words = typed.trim().toLowerCase();
  // A site's whole name lists the demands that touch it, so that n1 does not bring up n10.
  const site = sites.findIndex((each) => each.dataset.name === typed);
  const unwanted = { carried: "blocked", blocked: "carried" }[byId("show").value];
  rows.forEach((row, index) => {
    const { sites: path, why } = demands[index];
    const [id, ends] = [...row.cells].map((cell) => cell.textContent);
    const touched = why === null ? gathered(demands[index], "sites") : [path[0], path.at(-1)];
    const found = site < 0 ? `${id} ${ends}`.toLowerCase().includes(words) : touched.includes(site) || id === typed;
    row.hidden = !found || unwanted === (why === null ? "carried" : "blocked");
  });
}

byId("search").addEventListener("input", filter);
byId("show").addEventListener("change", filter);

// Zooming and panning

const MOST_ZOOM = 64;
const box = map.viewBox.baseVal;
const whole = { width: box.width, height: box.height };
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const middle = () => ({ x: box.x + box.width / 2, y: box.y + box.height / 2 });
const under = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
let zoom = 1;
let grabbed = null;
let dragged = false;

function inView(site) {
  const { e: x, f: y } = sites[site].transform.baseVal[0].matrix;
  return x >= box.x && x <= box.x + box.width && y >= box.y && y <= box.y + box.height;
}

function moveTo(x, y) {
  box.x = clamp(x, 0, whole.width - box.width);
  box.y = clamp(y, 0, whole.height - box.height);
  byId("scale")?.setAttribute("transform", `translate(${box.x} ${box.y + box.height}) scale(${1 / zoom})`);
}

function drawScale() {
  if (!byId("scale")) return;
  const { pixel, unit } = byId("scale").dataset;
  const most = (pixel * box.width) / 5;
  const decade = 10 ** Math.floor(Math.log10(most));
  const length = Number((decade * ([5, 2].find((times) => times * decade <= most) ?? 1)).toPrecision(1));
  const [bar, label] = byId("scale").children;
  bar.setAttribute("width", (length / pixel) * zoom);
  label.setAttribute("x", (length / pixel) * zoom + 12);
  label.textContent = `${length} ${unit}`.trim();
}

function zoomBy(factor, centre = middle()) {
  const shrink = zoom / clamp(zoom * factor, 1, MOST_ZOOM);
  zoom = clamp(zoom * factor, 1, MOST_ZOOM);
  box.width = whole.width / zoom;
  box.height = whole.height / zoom;
  moveTo(centre.x - (centre.x - box.x) * shrink, centre.y - (centre.y - box.y) * shrink);
  // Markers and names grow a little with the map; the rest of the zoom parts them.
  const parted = zoom ** 0.75;
  map.style.setProperty("--zoom", parted);
  map.classList.toggle("zoomed", zoom > 1);
  drawScale();
  for (const label of map.querySelectorAll(".site text")) label.classList.toggle("crowded", label.dataset.zoom > parted);
}

byId("show-candidates")?.addEventListener("change", (event) => {
  byId("candidates").setAttribute("display", event.target.checked ? "inline" : "none");
});
byId("zoom-in").addEventListener("click", () => zoomBy(2));
byId("zoom-out").addEventListener("click", () => zoomBy(1 / 2));
byId("zoom-fit").addEventListener("click", () => zoomBy(0));
map.addEventListener("dblclick", (event) => zoomBy(2, under(event)));
map.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomBy(2 ** (-clamp(event.deltaY, -50, 50) / 100), under(event));
}, { passive: false });
map.addEventListener("pointerdown", (event) => {
  grabbed = under(event);
  dragged = false;
});
map.addEventListener("pointermove", (event) => {
  if (!event.buttons || !grabbed || zoom === 1) return;
  const { x, y } = under(event);
  dragged ||= Math.hypot(grabbed.x - x, grabbed.y - y) * zoom > 3;
  if (dragged) moveTo(box.x + grabbed.x - x, box.y + grabbed.y - y);
});
document.addEventListener("pointerup", () => { grabbed = null; });
map.addEventListener("click", (event) => {
  const site = event.target.closest(".site");
  if (!site || dragged) return;
  byId("search").value = byId("search").value === site.dataset.name ? "" : site.dataset.name;
  filter();
});
