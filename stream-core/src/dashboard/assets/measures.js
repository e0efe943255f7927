// Turns the server's running totals into rates and shares.

// Busy time is sampled, so one second of it is too rough to show.
const SMOOTHING = 3;

function combine(values, operation) {
  const present = values.filter((value) => value !== null);
  return present.length ? present.reduce((a, b) => operation(a, b)) : null;
}

const sum = (rows, name) => combine(rows.map((row) => row[name]), (a, b) => a + b);
const max = (rows, name) => combine(rows.map((row) => row[name]), Math.max);

// The measures of each operator at `samples[index]`.
export function ofOperators(job, samples, index) {
  const now = samples[index];
  // A restart sets the totals back to zero, so no rate reaches across one.
  const before = samples.slice(Math.max(0, index - SMOOTHING), index)
    .find((sample) => sample.restarts === now.restarts);
  return job.operators.map(({ role, workers }, place) => {
    const reading = now.operators[place];
    const perSecond = (total) => before === undefined ? null
      : Math.max(0, total(reading) - total(before.operators[place]))
        / (now.uptime_seconds - before.uptime_seconds);
    const rate = (name) => perSecond(({ metrics }) => metrics[name] ?? 0);
    const share = (name) => before && workers ? Math.min(1, perSecond((r) => r[name]) / workers) : null;
    const level = (name) => reading.metrics[name] ?? null;
    const lags = reading.watermark_ms !== null && reading.status !== "ended";
    return {
      role,
      status: reading.status,
      rateIn: role === "source" ? null : rate("records_in"),
      rateOut: role === "sink" ? null : rate("records_out"),
      totalIn: role === "source" ? null : level("records_in"),
      totalOut: role === "sink" ? null : level("records_out"),
      watermark: reading.watermark_ms,
      lag: lags ? (now.time_ms - reading.watermark_ms) / 1000 : null,
      late: level("late_events"),
      deadLetters: level("dead_letters") ?? (role === "source" ? 0 : null),
      keys: level("keys"),
      stateBytes: reading.state_bytes || null,
      partialMatches: level("partial_matches"),
      droppedMatches: level("dropped_partial_matches"),
      busy: share("busy_seconds"),
      blocked: share("backpressured_seconds"),
    };
  });
}

// The same measures for the whole job: sums of counts, and the worst of the rest.
export function ofJob(operators) {
  const [sources, sinks] = ["source", "sink"].map((role) => operators.filter((o) => o.role === role));
  const counts = ["late", "deadLetters", "keys", "stateBytes", "partialMatches", "droppedMatches"];
  const lag = max(operators, "lag");
  return {
    ...Object.fromEntries(counts.map((name) => [name, sum(operators, name)])),
    rateIn: sum(sources, "rateOut"),
    totalIn: sum(sources, "totalOut"),
    rateOut: sum(sinks, "rateIn"),
    totalOut: sum(sinks, "totalIn"),
    lag,
    watermark: operators.find((operator) => operator.lag === lag)?.watermark ?? null,
    busy: max(operators, "busy"),
    blocked: max(operators, "blocked"),
  };
}
