// Asks for the job's figures each second, and draws them.

import { tiles } from "./charts.js";
import { byId } from "./dom.js";
import * as format from "./format.js";
import { drawGraph } from "./graph.js";
import { ofJob, ofOperators } from "./measures.js";
import { checkpointPanel, operatorRows, warningList } from "./tables.js";

const HISTORY_SECONDS = 300;

let job = null;
let samples = [];
let updateGraph = null;
// The place of the operator that the tiles show, or null for the whole job.
let selected = null;

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

async function refresh() {
  const next = await get("api/job");
  const uptime = next.sample.uptime_seconds;
  // Another job may have taken the port over.
  const isNew = JSON.stringify(next.operators) !== JSON.stringify(job?.operators);
  const gap = isNew ? Infinity : uptime - job.sample.uptime_seconds;
  const past = gap > 0 && gap < 3 ? samples : await get("api/history");
  const age = (sample) => uptime - sample.uptime_seconds;
  samples = [...past.filter((sample) => age(sample) > 0.5 && age(sample) < HISTORY_SECONDS), next.sample];
  job = next;
  if (isNew) {
    selected = null;
    updateGraph = drawGraph(byId("graph"), job.operators, select);
  }
}

function select(place) {
  selected = place === selected ? null : place;
  draw();
}

// Leaves what has not changed alone, so that its text can be selected and copied.
function show(id, ...children) {
  const [element, fresh] = [byId(id), byId(id).cloneNode()];
  fresh.append(...children);
  if (!fresh.isEqualNode(element)) element.replaceChildren(...fresh.childNodes);
}

function draw() {
  const history = samples.map((_, index) => ofOperators(job, samples, index));
  const series = history.map((operators, index) => ({
    time: samples[index].uptime_seconds,
    measures: selected === null ? ofJob(operators) : operators[selected],
  }));
  const summary = [`up ${format.duration(Math.ceil(job.sample.uptime_seconds))}`, format.plural(job.workers, "worker")];
  if (job.processes > 1) summary.push(`figures of process ${job.process}, one of ${job.processes}`);
  const span = Math.round(series.at(-1).time - series[0].time);

  document.title = `${job.name} · Stream DSL`;
  byId("whole-job").hidden = selected === null;
  byId("warnings").hidden = job.warnings.length === 0;
  show("name", job.name);
  show("summary", summary.join(" · "));
  show("warnings", ...warningList(job.warnings));
  show("scope", selected === null ? "Whole job" : job.operators[selected].id);
  show("span", span ? `last ${format.duration(span)}` : "");
  show("tiles", ...tiles(series));
  show("operators", ...operatorRows(job.operators, history.at(-1), selected));
  show("checkpoints", ...checkpointPanel(job));
  updateGraph(history.at(-1), selected);
}

function showStatus(status, text) {
  document.body.dataset.status = status;
  show("status", text);
}

async function poll() {
  const answered = await refresh().then(() => true, () => false);
  setTimeout(poll, 1000);
  if (!answered) return showStatus("gone", "Ended or unreachable");
  draw();
  if (job.running) showStatus("running", "Running");
  else showStatus("starting", "Starting");
}

byId("whole-job").onclick = () => select(null);
poll();
