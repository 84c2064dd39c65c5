// Building the page. Text goes in only as text nodes and attribute values, so a name never becomes markup.

const GPS_ORIGIN_MS = Date.UTC(1980, 0, 6);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
export const byId = (id) => document.getElementById(id);

// Only what has changed is replaced, so that a selection or a tooltip outlasts an update.
export function show(id, children) {
  const parent = byId(id);
  children.forEach((child, index) => {
    const old = parent.children[index];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export const dateAndTime = (time_s) =>
  new Date(GPS_ORIGIN_MS + 1000 * time_s).toISOString().slice(0, 19).replace("T", " ");
export const timeOfDay = (time_s) => dateAndTime(time_s).slice(11);
export const count = (number) => number.toLocaleString("en");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const metres = (value_m) => (value_m === null ? "–" : `${value_m.toFixed(1)} m`);

export function duration(span_s) {
  if (span_s === null) return "–";
  if (span_s < 120) return `${Math.round(span_s)} s`;
  if (span_s < 7200) return `${Math.round(span_s / 60)} min`;
  return span_s < 172800 ? `${Math.round(span_s / 3600)} h` : `${Math.round(span_s / 86400)} days`;
}

// A stream of ephemerides has no epochs to deliver.
export const isUp = (stream) => (stream.role === "ephemerides" ? stream.connected : stream.delivering);

// SVG path data through the points [x, y]; a null lifts the pen. A lone point shows as a dot.
export function pathThrough(points) {
  const pair = (point) => `${point[0].toFixed(1)} ${point[1].toFixed(1)}`;
  return points.map((point, i) => (!point ? "" : points[i - 1] ? `L${pair(point)}` : `M${pair(point)}h0`)).join("");
}
