// The panels of operators, checkpoints and warnings.

import { durationBars } from "./charts.js";
import { html } from "./dom.js";
import * as format from "./format.js";

const LISTED_CHECKPOINTS = 4;

// A heading, a measure, its format, and the value from which it stands out.
const COLUMNS = [
  ["In", "rateIn", format.rate],
  ["Out", "rateOut", format.rate],
  ["Busy", "busy", format.percent, 0.8],
  ["Backpressure", "blocked", format.percent, 0.1],
  ["Lag", "lag", format.duration],
  ["Late", "late", format.count, 1],
  ["Dead", "deadLetters", format.count, 1],
  ["Keys", "keys", format.count],
  ["State", "stateBytes", format.bytes],
  ["Partial", "partialMatches", format.count],
];

const headings = (titles) => html("tr", {}, ...titles.map((title) => html("th", { scope: "col" }, title)));

export function operatorRows(operators, measures, selected) {
  const rows = operators.map(({ id }, place) => {
    const cells = COLUMNS.map(([, name, show, alarm]) => {
      const value = measures[place][name];
      return html("td", { class: value >= alarm ? "alarm" : value ? "" : "muted" }, show(value));
    });
    return html("tr", { class: place === selected ? "selected" : "" }, html("td", { title: id }, id), ...cells);
  });
  return [headings(["Operator", ...COLUMNS.map(([title]) => title)]), ...rows];
}

export function checkpointPanel({ checkpoints, sample }) {
  const { enabled, completed, failed, resumed_from: resumed, recent } = checkpoints;
  const fact = (title, value, tone = "") =>
    html("div", {}, html("dt", {}, title), html("dd", { class: tone }, String(value)));
  const facts = html("dl", {},
    fact("Completed", completed),
    fact("Failed", failed, failed ? "failed" : ""),
    fact("Restarts", sample.restarts, sample.restarts ? "alarm" : ""),
    fact("Resumed from", resumed ?? "–"));
  if (recent.length === 0) {
    return [facts, html("p", { class: "muted" }, enabled ? "None yet." : "This job takes no checkpoints.")];
  }
  const rows = recent.slice(-LISTED_CHECKPOINTS).reverse().map((checkpoint) => {
    const cell = (text) => html("td", {}, text);
    const outcome = checkpoint.failure === null
      ? [format.duration(checkpoint.duration_seconds), format.duration(checkpoint.pause_seconds),
        format.bytes(checkpoint.bytes)].map(cell)
      : [html("td", { colspan: 3, class: "failed", title: checkpoint.failure }, checkpoint.failure)];
    const age = Math.round((sample.time_ms - checkpoint.began_ms) / 1000);
    return html("tr", {}, cell(String(checkpoint.number)), cell(age ? format.duration(age) : "now"), ...outcome);
  });
  const table = html("table", {}, headings(["No.", "Age", "Took", "Paused", "Size"]), ...rows);
  return [facts, durationBars(recent), html("div", { class: "scroll" }, table)];
}

export const warningList = (warnings) => warnings.toReversed().map((warning) => html("p", {}, warning));
