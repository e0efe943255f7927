// The job's graph, flowing from left to right.

import { html, styled, svg } from "./dom.js";
import * as format from "./format.js";

const CARD = { width: 164, height: 92 };
const GAP = { x: 54, y: 16 };
const SMALLEST_ZOOM = 0.7;

// Gives each operator a cell. An edge that skips columns gets one in each, so it crosses no card.
function layOut(operators) {
  const taken = new Set();
  const claim = (column, row) => {
    while (taken.has(`${column},${row}`)) row += 1;
    taken.add(`${column},${row}`);
    return { column, row };
  };
  const [cells, edges] = [[], []];
  for (const { inputs } of operators) {
    const column = Math.max(-1, ...inputs.map(({ from }) => cells[from].column)) + 1;
    const paths = inputs.map(({ from }) => {
      const path = [cells[from]];
      while (path.at(-1).column + 1 < column) path.push(claim(path.at(-1).column + 1, path.at(-1).row));
      return path;
    });
    const cell = claim(column, paths[0]?.at(-1).row ?? 0);
    cells.push(cell);
    edges.push(...inputs.map(({ label }, input) => ({ label, path: [...paths[input], cell] })));
  }
  return { cells, edges };
}

const left = ({ column }) => column * (CARD.width + GAP.x);
const top = ({ row }) => row * (CARD.height + GAP.y);
const middle = (cell) => top(cell) + CARD.height / 2;

function drawEdge({ label, path }) {
  const hops = path.slice(1).map((to, index) => {
    const bend = left(to) - GAP.x / 2;
    return `H${left(to) - GAP.x} C${bend},${middle(path[index])} ${bend},${middle(to)} ${left(to) - 6},${middle(to)}`;
  });
  const [x, y] = [left(path.at(-1)), middle(path.at(-1))];
  const labelY = (y + middle(path.at(-2))) / 2 - 7;
  const lines = label?.split(", ").reverse() ?? [];
  return svg("g", { class: label ? "edge routed" : "edge" },
    svg("path", { d: `M${left(path[0]) + CARD.width},${middle(path[0])} ${hops.join(" ")}` }),
    svg("polygon", { points: `${x},${y} ${x - 7},${y - 4} ${x - 7},${y + 4}` }),
    ...lines.map((line, index) => svg("text", { x: x - GAP.x / 2, y: labelY - 11 * index }, line)));
}

// What most needs saying about an operator, in the room of one line.
function remark(now) {
  if (now.status === "ended") return html("small", {}, "ended");
  if (now.deadLetters) return html("small", { class: "alarm" }, `${format.count(now.deadLetters)} dead letters`);
  if (now.late) return html("small", { class: "alarm" }, `${format.count(now.late)} late`);
  if (now.status === "idle") return html("small", {}, "idle");
  if (now.partialMatches) return html("small", {}, `${format.count(now.partialMatches)} partial`);
  return now.lag === null ? null : html("small", {}, `lag ${format.duration(now.lag)}`);
}

// Draws the graph once, so that cards keep the focus, and returns what brings it up to date.
export function drawGraph(element, operators, select) {
  const { cells, edges } = layOut(operators);
  const all = [...cells, ...edges.flatMap((edge) => edge.path)];
  const width = Math.max(...all.map(left)) + CARD.width;
  const height = Math.max(...all.map(top)) + CARD.height;
  const cards = operators.map(({ id, role, detail, workers }, place) => {
    const card = html("button", { class: `card ${role}`, title: `${id}\n${detail}`.trim() },
      html("span", { class: "line" }, html("b", {}, id), html("small", {}, `×${workers}`)),
      html("small", {}, detail || role),
      html("span", { class: "line" }),
      html("span", { class: "load" }));
    card.onclick = () => select(place);
    const box = { left: left(cells[place]), top: top(cells[place]), ...CARD };
    return styled(card, Object.fromEntries(Object.entries(box).map(([side, n]) => [side, `${n}px`])));
  });
  element.replaceChildren(svg("svg", { width, height }, ...edges.map(drawEdge)), ...cards);

  return (measures, selected) => {
    const zoom = Math.max(SMALLEST_ZOOM, Math.min(1, (element.parentNode.clientWidth - 1) / width));
    styled(element, { width: `${width}px`, zoom });
    cards.forEach((card, place) => {
      const [now, [, , figures, load]] = [measures[place], card.children];
      const bar = (name) => styled(html("i", { class: name }), { width: format.percent(now[name] ?? 0) });
      card.setAttribute("aria-pressed", place === selected);
      figures.replaceChildren(html("strong", {}, format.rate(now.rateIn ?? now.rateOut)), remark(now) ?? "");
      load.replaceChildren(bar("busy"), bar("blocked"));
    });
  };
}
