// The grid and the stations, on a map in plain longitude and latitude.

import { byId, html, isUp, metres, pathThrough, say, show, svg } from "./elements.js";

const WIDTH = 640;
const CELL_DEG = 5;
const COLOURS = ["#ffffd9", "#d9f0b3", "#97d6b9", "#56bdc2", "#2b94bf", "#3f63b0"];
const UPPER_EDGES_M = { give_m: [1.5, 3, 4.5, 6, 15], delay_m: [1, 2, 4, 8, 16] }; // the last colour has none
const LABEL = { letter: 7.5, height: 12, letters: 10 };

export const isMonitored = (grid, i) => grid.give_m[i] !== null && !grid.dont_use[i];

function projection(box) {
  const perLon = WIDTH / (box.east_deg - box.west_deg);
  const perLat = perLon * box.aspect;
  const start_deg = (box.west_deg + box.east_deg) / 2 - 180;
  const unwrapped = (lat_deg, lon_deg) => [(lon_deg - box.west_deg) * perLon, (box.north_deg - lat_deg) * perLat];
  const place = (lat_deg, lon_deg) => unwrapped(lat_deg, ((lon_deg - start_deg + 720) % 360) + start_deg);
  return { perLon, perLat, unwrapped, place, height: (box.north_deg - box.south_deg) * perLat };
}

function cell(grid, i, layer, view) {
  const [x, y] = view.place(grid.lat_deg[i], grid.lon_deg[i]);
  const where = `${grid.lat_deg[i]}°, ${grid.lon_deg[i]}°`;
  if (!grid.dont_use[i] && (grid.give_m[i] === null || grid[layer][i] === null)) {
    return svg("circle", { cx: x, cy: y, r: 1.8, class: "unmonitored" }, svg("title", {}, `${where}: not monitored`));
  }
  const width = CELL_DEG * view.perLon;
  const height = CELL_DEG * view.perLat;
  const shape = { x: x - width / 2, y: y - height / 2, width, height };
  if (grid.dont_use[i]) return svg("rect", { ...shape, class: "barred" }, svg("title", {}, `${where}: don't use`));
  const fill = COLOURS[UPPER_EDGES_M[layer].filter((edge_m) => grid[layer][i] > edge_m).length];
  const text = `${where}: delay ${metres(grid.delay_m[i])}, GIVE ${metres(grid.give_m[i])}`;
  return svg("rect", { ...shape, fill }, svg("title", {}, text));
}

function marker(role, up, x, y, ...children) {
  const shape = !up ? "m-5-3 2-2 3 3 3-3 2 2-3 3 3 3-2 2-3-3-3 3-2-2 3-3z"
    : role === "user" ? "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0" : "m0-6 5.5 10h-11z";
  return svg("path", { d: `M${x} ${y}${shape}`, class: `marker ${up ? role : "down"}` }, ...children);
}

// A name goes beside its marker, where there is room. Stations in trouble choose first, and are always named.
function stations(streams, view) {
  const placed = streams
    .filter((stream) => stream.lat_deg !== null && stream.lon_deg !== null)
    .map((stream) => ({ stream, at: view.place(stream.lat_deg, stream.lon_deg) }))
    .sort((a, b) => isUp(a.stream) - isUp(b.stream));
  const taken = placed.map(({ at: [x, y] }) => ({ left: x - 5, right: x + 5, y }));
  const isFree = (room) => room.left >= 0 && room.right <= WIDTH && taken.every((other) =>
    other.right <= room.left || other.left >= room.right || Math.abs(other.y - room.y) >= LABEL.height);
  const labels = placed.flatMap(({ stream, at: [x, y] }) => {
    const name = [...stream.name].slice(0, LABEL.letters).join("");
    const width = LABEL.letter * name.length;
    const rooms = [0, 8, -8].flatMap((lower) =>
      [x + 7, x - 7 - width].map((left) => ({ left, right: left + width, y: y + lower })));
    const room = rooms.find(isFree) ?? (isUp(stream) ? null : rooms[0]);
    if (!room) return [];
    taken.push(room);
    const side = room.left > x ? { x: room.left } : { x: room.right, "text-anchor": "end" };
    return [svg("text", { ...side, y: room.y + 4, class: isUp(stream) ? "" : "down" }, name)];
  });
  const markers = placed.map(({ stream, at }) => marker(stream.role, isUp(stream), ...at, svg("title", {}, stream.name)));
  return [...markers.reverse(), ...labels];
}

function legend(layer, hasGrid) {
  const entry = (shape, text) => html("li", {}, svg("svg", { viewBox: "-7 -7 14 14" }, shape), text);
  const square = (attributes) => svg("rect", { x: -7, y: -7, width: 14, height: 14, ...attributes });
  const edges_m = UPPER_EDGES_M[layer];
  const range = (i) => (i < edges_m.length ? `≤ ${edges_m[i]}` : `> ${edges_m.at(-1)} m`);
  const ofGrid = [
    ...COLOURS.map((fill, i) => entry(square({ fill }), range(i))),
    entry(square({ class: "barred" }), "don't use"),
    entry(svg("circle", { r: 2, class: "unmonitored" }), "not monitored"),
  ];
  return [
    ...(hasGrid ? ofGrid : []),
    entry(marker("monitor", true, 0, 0), "monitor"),
    entry(marker("user", true, 0, 0), "user"),
    entry(marker("monitor", false, 0, 0), "not delivering"),
  ];
}

let drawnCoast = null;

export function drawMap(status, coast) {
  byId("map").parentElement.hidden = status.map === null;
  if (status.map === null) return;
  const view = projection(status.map);
  const layer = document.querySelector("#layers :checked").value;
  const hasGrid = status.grid.lat_deg.length > 0;
  if (coast !== drawnCoast) {
    const points = coast.lat_deg.map((lat_deg, i) => (lat_deg === null ? null : view.unwrapped(lat_deg, coast.lon_deg[i])));
    byId("map").setAttribute("viewBox", `0 0 ${WIDTH} ${view.height}`);
    byId("coast").setAttribute("d", pathThrough(points));
    drawnCoast = coast;
  }
  say("map-title", hasGrid ? "Ionospheric grid" : "Network");
  byId("layers").hidden = !hasGrid;
  show("cells", status.grid.lat_deg.map((_, i) => cell(status.grid, i, layer, view)));
  show("places", stations(status.streams, view));
  show("legend", legend(layer, hasGrid));
}
