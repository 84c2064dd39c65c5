// Each user's errors against the protection levels.

import { counted, duration, html, metres, pathThrough, show, svg, timeOfDay } from "./elements.js";

const PLOT = { left: 24, right: 556, top: 6, bottom: 120, width: 560, height: 138 };
const TOP_M = 60; // larger values are drawn at the top
const TICKS_M = [0, 1, 5, 10, 20, 40, 60];
const OLD_S = 100; // longer than any stream's interval

// On a square-root scale, errors of a metre and levels of thirty can both be read.
const heightOf = (value_m) => PLOT.bottom - (PLOT.bottom - PLOT.top) * Math.sqrt(Math.min(value_m / TOP_M, 1));
const rule = (value_m, kind) => svg("path", { d: `M${PLOT.left} ${heightOf(value_m)}H${PLOT.right}`, class: kind });

function chart(series, now_s) {
  const times_s = series.time_s;
  const end_s = Math.max(now_s, times_s.at(-1));
  const start_s = Math.min(times_s[0], end_s - 60);
  const xOf = (time_s) => PLOT.left + ((PLOT.right - PLOT.left) * (time_s - start_s)) / (end_s - start_s);
  const gap_s = Math.max(OLD_S, (end_s - start_s) / 100);
  const line = (values_m, kind) => {
    const points = values_m.flatMap((value_m, i) => {
      const point = value_m === null ? null : [xOf(times_s[i]), heightOf(value_m)];
      return times_s[i] - times_s[i - 1] > gap_s ? [null, point] : [point];
    });
    return svg("path", { d: pathThrough(points), class: kind });
  };
  const outages = times_s.map((time_s, i) =>
    series.level_m[i] === null ? `M${xOf(time_s)} ${PLOT.top}H${xOf(times_s[i + 1] ?? end_s)}V${PLOT.bottom}H${xOf(time_s)}z` : "");
  const stamp = (time_s, anchor) =>
    svg("text", { x: xOf(time_s), y: PLOT.height - 3, "text-anchor": anchor }, timeOfDay(time_s));
  return svg("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, class: "chart", role: "img" },
    svg("path", { d: outages.join(""), class: "outage" }),
    ...TICKS_M.flatMap((tick_m) => [
      rule(tick_m, "rule"),
      svg("text", { x: PLOT.left - 5, y: heightOf(tick_m) + 3.5, "text-anchor": "end" }, tick_m),
    ]),
    stamp(start_s, "start"), stamp((start_s + end_s) / 2, "middle"), stamp(end_s, "end"),
    rule(series.limit_m, "limit"), line(series.level_m, "level"), line(series.error_m, "error"),
    ...series.above.map((i) => svg("circle", { cx: xOf(times_s[i]), cy: heightOf(series.error_m[i]), r: 3.5, class: "above" })));
}

function panel(user, status) {
  const now_s = status.time_s;
  const last_s = user.vertical.time_s.at(-1);
  const name = html("b", {}, user.name);
  if (last_s === undefined) return html("article", {}, html("h3", {}, name, html("span", { class: "waiting" }, "no epoch yet")));
  const isOld = now_s - last_s > OLD_S;
  const [tone, verdict] = isOld ? ["caution", `no epoch for ${duration(now_s - last_s)}`]
    : user.operation && status.service === "in service" ? ["good", `${user.operation} available`] : ["caution", "no approach available"];
  const above = user.above_level
    ? html("span", { class: "bad" }, `${counted(user.above_level, "epoch")} above a level`)
    : html("small", {}, "no error above its level");
  const figure = (series, direction, level) => {
    const [error, bound] = [series.error_m, series.level_m].map((values) => metres(isOld ? null : values.at(-1)));
    const caption = html("figcaption", {}, `${direction} error `, html("b", {}, error), `, ${level} `, html("b", {}, bound));
    return html("figure", {}, caption, chart(series, now_s));
  };
  return html("article", {}, html("h3", {}, name, html("span", { class: tone }, verdict), above),
    figure(user.vertical, "Vertical", "VPL"), figure(user.horizontal, "Horizontal", "HPL"));
}

export function drawUsers(status) {
  const none = html("p", { class: "quiet" }, "None. Give a station the role user to see its errors here.");
  show("users", status.users.length ? status.users.map((user) => panel(user, status)) : [none]);
}
