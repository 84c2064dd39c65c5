// Asks for the status every second, and shows it.

import { byId, count, counted, dateAndTime, duration, html, isUp, metres, say, show, timeOfDay } from "./elements.js";
import { drawMap, isMonitored } from "./map.js";
import { drawUsers } from "./users.js";

const POLL_MS = 1000;
const PATIENCE_MS = 4000; // for an answer
const STALLED_S = 6; // without a new message; the time to alert
const RECENT_ALERT_S = 60;
const NOT_MONITORED = 14;
const DONT_USE = 15;
const STATES = {
  starting: ["Starting", "waiting"],
  "in service": ["In service", "good"],
  withdrawn: ["Service withdrawn", "bad"],
};

let latest = null;
let answeredMs = performance.now();
let advancedMs = performance.now();

const secondsSince = (momentMs) => (performance.now() - momentMs) / 1000;
const row = (cells, attributes = {}) => html("tr", attributes, ...cells.map((cell) => html("td", {}, cell)));
const isRecent = (status, sent_s) => sent_s !== null && status.time_s - sent_s <= RECENT_ALERT_S;

function announce(title, tone, reason, stale) {
  say("state", title);
  say("reason", reason);
  byId("banner").className = tone;
  document.body.classList.toggle("stale", stale);
  document.title = `${title} · wad live`;
}

function drawBanner(status) {
  const still_s = status.time_s === null ? 0 : secondsSince(advancedMs);
  const [title, tone] = STATES[status.service];
  const hasTrouble = !status.healthy || status.problems.length || status.users.some((user) => user.above_level);
  if (still_s > STALLED_S && !status.playback) {
    announce("Broadcast stalled", "bad", `No new message for ${duration(still_s)}. What follows is old.`, true);
  } else if (tone === "good" && isRecent(status, status.last_alert_s)) {
    announce("In service, alert sent", "caution", status.reason, false);
  } else if (tone === "good" && hasTrouble) {
    announce("In service, needs attention", "caution", status.reason, false);
  } else {
    announce(title, tone, status.reason, false);
  }
  say("time", status.time_s === null ? "No message yet" : `${dateAndTime(status.time_s)} GPS`);
  const playback = still_s > STALLED_S ? `play-back, still for ${duration(still_s)}` : "play-back";
  const badges = [`PRN ${status.geo_prn}`, status.playback && playback, status.simulated && "simulated data"];
  show("badges", badges.filter(Boolean).map((text) => html("span", {}, text)));
}

function drawNotices(status) {
  const notice = (tone, head, text) => html("li", { class: tone }, html("b", {}, head), " ", text);
  const notices = status.users
    .filter((user) => user.above_level)
    .map((user) =>
      notice("bad", "Integrity", `${user.name}: error above its level at ${counted(user.above_level, "epoch")}.`),
    );
  if (isRecent(status, status.last_alert_s)) {
    const causes = status.events.filter((event) => isRecent(status, event.sent_s)).reverse();
    const texts = causes.slice(0, 3).map((event) => `${event.subject}: ${event.detail} → ${event.action}`);
    if (causes.length > 3) texts.push(`and ${causes.length - 3} more`);
    notices.push(notice("caution", `Alert at ${timeOfDay(status.last_alert_s)}`, texts.join("; ")));
  }
  show("notices", [...notices, ...status.problems.map((text) => notice("caution", "Problem", text))]);
}

function drawTiles(status) {
  const tile = (name, value, note, tone = "") =>
    html("div", { class: tone }, html("dt", {}, name), html("dd", {}, value, " ", html("small", {}, note)));
  const monitors = status.streams.filter((stream) => stream.role === "monitor");
  const up = monitors.filter(isUp).length;
  const usable = status.satellites.filter((satellite) => satellite.usable).length;
  const points = status.grid.lat_deg.length;
  const monitored = status.grid.lat_deg.filter((_, i) => isMonitored(status.grid, i)).length;
  const alertAge = status.last_alert_s === null ? "" : `last ${duration(status.time_s - status.last_alert_s)} ago`;
  const clients = status.clients.reduce((sum, [, number]) => sum + number, 0);
  const outputs = status.clients.map(([address, number]) => `${address} (${counted(number, "client")})`);
  const tiles = [
    tile("Monitors delivering", up, `of ${monitors.length}`, !up ? "bad" : up < monitors.length ? "caution" : ""),
    tile("Satellites usable", usable, `of ${status.satellites.length}`, usable < 4 ? "bad" : ""),
    points && tile("Grid points monitored", monitored, `of ${points}`, monitored ? "" : "bad"),
    tile("Alerts", count(status.alerts), alertAge, isRecent(status, status.last_alert_s) ? "caution" : ""),
    tile("Messages", count(status.messages), `${count(status.late_messages)} late`),
    tile("Clients", count(clients), `on ${counted(outputs.length, "output")}`),
  ];
  show("tiles", tiles.filter(Boolean));
  show("outputs", outputs.map((text) => html("li", {}, text)));
}

function drawStations(status) {
  const latency = (stream) => (stream.latency_s === null ? "" : `${stream.latency_s.toFixed(2)} s`);
  const role = (stream) => (stream.role === "user" ? [html("small", {}, " user")] : []);
  const name = (stream) => html("b", { title: stream.name }, stream.name, ...role(stream));
  const trouble = (stream) => {
    const age = stream.epoch_age_s === null ? "no epoch yet" : `last epoch ${duration(stream.epoch_age_s)} ago`;
    const late = stream.connected && stream.latency_s !== null ? `, latency ${latency(stream)}` : "";
    return stream.role === "ephemerides" ? "" : age + late;
  };
  const cause = (stream) => (stream.connected ? `${stream.detail}, but no epochs come in time` : stream.detail);
  const troubled = (stream) =>
    html("li", { class: stream.connected ? "caution" : "bad" },
      name(stream), html("span", {}, cause(stream)), html("span", { class: "quiet" }, trouble(stream)));
  const figures = (stream) =>
    stream.role === "ephemerides"
      ? []
      : [html("span", {}, latency(stream)), html("span", { class: "quiet" }, stream.satellites)];
  const sound = (stream) => html("li", { class: "good" }, name(stream), ...figures(stream));
  const letters = status.streams.map((stream) => stream.name.length + (stream.role === "user" ? 3 : 0));
  byId("stations").style.setProperty("--letters", Math.min(Math.max(4, ...letters), 16));
  say("stations-key", status.playback ? "satellites tracked" : "latency, and satellites tracked");
  show("troubled", status.streams.filter((stream) => !isUp(stream)).map(troubled));
  show("stations", status.streams.filter(isUp).map(sound));
  show("streams", status.streams.map((each) =>
    row([each.name, each.role, each.address, each.detail, duration(each.epoch_age_s),
      count(each.late_epochs), count(each.bad_frames)])));
}

function drawSatellites(status) {
  const card = (satellite) => {
    const barred = satellite.udrei === DONT_USE;
    const title = satellite.usable ? "Usable" : "Not usable for a precision approach";
    return html("li", { class: barred ? "bad" : satellite.usable ? "good" : "waiting", title },
      html("b", {}, satellite.name), html("span", {}, satellite.udrei),
      html("small", {}, barred ? "don't use" : metres(satellite.udre_m)),
      ...(barred || satellite.usable ? [] : [html("small", {}, "not usable")]));
  };
  const others = status.satellites.filter((each) => each.udrei === NOT_MONITORED).map((each) => each.name);
  show("satellites", status.satellites.filter((each) => each.udrei !== NOT_MONITORED).map(card));
  const rest = others.length ? `Not monitored: ${others.join(" ")}` : "";
  say("unmonitored", status.satellites.length ? rest : "None broadcast yet.");
}

function drawEvents(status) {
  const when = (time_s) => (Math.abs(status.time_s - time_s) < 43200 ? timeOfDay(time_s) : dateAndTime(time_s));
  const line = (event) => {
    const sent = event.sent_s === null ? "" : when(event.sent_s);
    const cells = [when(event.time_s), event.subject, event.kind.replaceAll("_", " "), event.detail, event.action];
    return row([...cells, sent], { class: sent ? "caution" : "" });
  };
  const none = html("tr", {}, html("td", { colspan: 6, class: "quiet" }, "None so far."));
  show("events", status.events.length ? [...status.events].reverse().map(line) : [none]);
}

async function ask(path) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!reply.ok) throw new Error(`${path}: ${reply.status}`);
  return reply.json();
}

let coast = { of: null, lat_deg: [], lon_deg: [] };

async function poll() {
  try {
    const status = await ask("status.json");
    const edges = JSON.stringify(status.map);
    if (edges !== coast.of) coast = { of: edges, ...(await ask("coast.json")) };
    if (status.time_s !== latest?.time_s) advancedMs = performance.now();
    answeredMs = performance.now();
    latest = status;
  } catch {
    const since = `No answer from wad for ${duration(secondsSince(answeredMs))}`;
    announce("Contact lost", "lost", `${since}. The state of service is unknown, and what follows is old.`, true);
    return;
  } finally {
    setTimeout(poll, POLL_MS);
  }
  for (const draw of [drawBanner, drawNotices, drawTiles, drawStations, drawSatellites, drawUsers, drawEvents]) {
    draw(latest);
  }
  drawMap(latest, coast);
}

byId("layers").addEventListener("change", () => latest && drawMap(latest, coast));
poll();
