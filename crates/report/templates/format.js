// Numbers as people read them, ticks for the lower axis, and making elements.

const significant = (value, digits = 3) => value.toLocaleString("en-US",
  value >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });

const TIME_UNITS = [[1e9, " s"], [1e6, " ms"], [1e3, " µs"], [1, " ns"]];
const BYTE_UNITS = [[2 ** 30, "G"], [2 ** 20, "M"], [2 ** 10, "K"], [1, "B"]];

// `like` is the value that chooses between ms and s, or K and M.
function format(value, unit, digits = 3, like = value) {
  if (unit === "share") return `${significant(value * 100, digits)}%`;
  if (unit === "number") return significant(value, digits);
  const units = unit === "time" ? TIME_UNITS : BYTE_UNITS;
  const [size, name] = units.find(([size]) => like >= size) ?? units.at(-1);
  return significant(value / size, digits) + name;
}

// With enough digits to tell it from a value `step` away.
function formatApart(value, unit, step, like = value) {
  const digits = Math.floor(Math.log10(Math.max(value, step))) - Math.floor(Math.log10(step)) + 1;
  return format(value, unit, Math.min(12, Math.max(3, digits)), like);
}

// Up to about `room` round values from `from` to `to`, each with its label.
function ticks({ unit, logarithmic }, from, to, room) {
  const values = [];
  if (logarithmic && to / from >= 4) {
    const stride = Math.ceil(Math.log2(to / from) / room);
    for (let power = Math.ceil(Math.log2(from) - 1e-9); 2 ** power <= to * (1 + 1e-9); power += stride) {
      values.push(2 ** power);
    }
    return values.map((value) => [value, format(value, unit)]);
  }
  // Whatever lies along the lower axis is whole: cycles, frames, bytes, processes.
  const least = Math.max(1, (to - from) / room);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = unit === "bytes" ? 2 ** Math.ceil(Math.log2(least))
    : decade * [1, 2, 5, 10].find((multiple) => decade * multiple >= least);
  for (let rank = Math.ceil(from / step - 1e-9); rank <= to / step + 1e-9; rank++) values.push(Math.abs(rank) * step);
  return values.map((value) => [value, formatApart(value, unit, step, unit === "time" ? to : value)]);
}

// The last position in a rising list whose `key` is at most `value`, or 0.
const reached = (list, value, key = (item) => item) => Math.max(0, list.findLastIndex((item) => key(item) <= value));
const clamp = (value, least, most) => Math.min(most, Math.max(least, value));
const counted = (number, noun) => `${significant(number)} ${noun}${number === 1 ? "" : "s"}`;

// Strings among `children` become text, never markup.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function button(text, title, action) {
  const element = html("button", { type: "button", title, "aria-label": title }, text);
  element.addEventListener("click", action);
  return element;
}
