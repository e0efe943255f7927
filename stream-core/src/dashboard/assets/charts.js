// The tiles: each a figure, and its recent past.

import { html, svg } from "./dom.js";
import * as format from "./format.js";

const note = (name, show, words) => (now) => (now[name] === null ? "" : words(show(now[name])));

const TILES = [
  { name: "rateIn", title: "Events in", show: format.rate, note: note("totalIn", format.count, (n) => `${n} in all`) },
  { name: "rateOut", title: "Events out", show: format.rate, note: note("totalOut", format.count, (n) => `${n} in all`) },
  { name: "lag", title: "Watermark lag", show: format.duration, note: note("watermark", format.instant, (time) => `at ${time}`) },
  { name: "blocked", title: "Backpressure", show: format.percent, top: 1, alarm: 0.1, note: note("busy", format.percent, (n) => `${n} busy`) },
  { name: "late", title: "Late events", show: format.count, alarm: 1 },
  { name: "deadLetters", title: "Dead letters", show: format.count, alarm: 1 },
  { name: "keys", title: "Keys with state", show: format.count, note: note("stateBytes", format.bytes, (n) => `${n} saved`) },
  { name: "partialMatches", title: "Partial matches", show: format.count, note: note("droppedMatches", format.count, (n) => `${n} dropped`) },
];

// `series` holds `{ time, measures }`, oldest first.
export function tiles(series) {
  const now = series.at(-1).measures;
  return TILES.map(({ name, title, show, note, top, alarm }) => {
    const points = series.map(({ time, measures }) => [time, measures[name]])
      .filter(([, value]) => value !== null);
    const tone = now[name] === null ? "absent" : now[name] >= alarm ? "alarm" : "";
    const peak = points.length ? `Peak: ${show(Math.max(...points.map(([, value]) => value)))}` : "";
    return html("div", { class: `tile panel ${tone}`, "data-measure": name, title: peak },
      html("h3", {}, title),
      html("strong", {}, show(now[name])),
      html("small", {}, note?.(now) ?? ""),
      sparkline(points, series[0].time, series.at(-1).time, top));
  });
}

function sparkline(points, start, end, top) {
  const chart = svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true });
  if (points.length < 2) return chart;
  const values = points.map(([, value]) => value);
  const low = Math.min(0, ...values);
  const range = (top ?? Math.max(0, ...values)) - low || 1;
  const xs = points.map(([time]) => ((time - start) / (end - start)) * 100);
  const line = values.map((value, i) => `${xs[i]},${96 - ((value - low) / range) * 88}`).join(" ");
  chart.append(
    svg("polygon", { points: `${xs[0]},100 ${line} ${xs.at(-1)},100` }),
    svg("polyline", { points: line }));
  return chart;
}

// A bar for each checkpoint, as high as it was long.
export function durationBars(checkpoints) {
  const longest = Math.max(...checkpoints.map((checkpoint) => checkpoint.duration_seconds)) || 1;
  const viewBox = `0 0 ${Math.max(checkpoints.length, 24)} 100`;
  return svg("svg", { class: "bars", viewBox, preserveAspectRatio: "none", role: "img", "aria-label": "Durations" },
    ...checkpoints.map(({ number, duration_seconds: seconds, failure }, x) => {
      const height = Math.max(4, (seconds / longest) * 100);
      return svg("rect", { x, y: 100 - height, width: 0.75, height, class: failure ? "failed" : "" },
        svg("title", {}, `Checkpoint ${number}: ${format.duration(seconds)}`));
    }));
}
