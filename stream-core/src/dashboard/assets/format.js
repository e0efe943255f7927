// Numbers as short text. `null` is a measure that does not apply.

const orDash = (format) => (value) => (value === null ? "–" : format(value));
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const short = (value) => String(Number(value.toPrecision(3)));

export const count = orDash((value) =>
  value < 1000 ? String(Math.round(value * 10) / 10) : compact.format(value));

export const rate = orDash((value) => `${count(value < 10 ? value : Math.round(value))}/s`);

export const percent = orDash((share) => `${Math.round(share * 100)}%`);

// Units come largest first.
function scaled(value, units) {
  const [size, unit] = units.find(([size]) => Math.abs(value) >= size) ?? units.at(-1);
  return `${short(value / size)} ${unit}`;
}

export const bytes = orDash((value) => scaled(value, [[1e9, "GB"], [1e6, "MB"], [1e3, "kB"], [1, "B"]]));

export const duration = orDash((seconds) =>
  scaled(seconds, [[31557600, "y"], [86400, "d"], [3600, "h"], [60, "min"], [1, "s"], [0.001, "ms"]]));

// The time if it is today, and otherwise the day. Event time can lie beyond what a `Date` holds.
export const instant = orDash((millis) => {
  const [day, time] = new Date(millis).toJSON()?.split("T") ?? [`${millis} ms`];
  return new Date().toJSON().startsWith(day) ? `${time.slice(0, 8)} UTC` : day;
});

export const plural = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
