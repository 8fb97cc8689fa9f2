// Reads and writes times. They are instants in milliseconds, and a column's `zone` says how they read.

const [SECOND, MINUTE, DAY] = [1000, 60000, 86400000];
const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);
const CLOCK =
  /(?:t|\s)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(am|pm)?\s*(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$/;
const clocks = new Map();

/** A time as Arrow prints it. One without a zone counts as UTC, so that it reads back as it was written. */
export const parseTime = (text) =>
  Date.parse(
    text
      .replace(" ", "T")
      .replace(/(T[\d:.]+)$/, "$1Z")
      .replace(/([+-]\d\d)(\d\d)$/, "$1:$2"),
  );

// Date.UTC would take the years below 100 for those of the 1900s.
const dayStart = (year, month, day) => new Date(0).setUTCFullYear(year, month - 1, day);

function fixedOffset(zone) {
  const [, sign, hours, minutes = 0] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  if (sign) return Number(`${sign}1`) * (60 * hours + Number(minutes)) * MINUTE;
  return !zone || /^(z|utc|gmt)$/i.test(zone) ? 0 : null;
}

/** What the clocks of a zone show at an instant, as if that were UTC. */
function onClock(instant, timeZone) {
  if (fixedOffset(timeZone) !== null) return instant + fixedOffset(timeZone);
  if (!clocks.has(timeZone))
    clocks.set(timeZone, new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }));
  const offset = /([+-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(clocks.get(timeZone).format(instant));
  if (!offset) return instant;
  const [, sign, hours, minutes, seconds = 0] = offset;
  return instant + Number(`${sign}1`) * (3600 * hours + 60 * minutes + Number(seconds)) * SECOND;
}

/** The first instant at which the clocks show this or more. They skip an hour a year, and repeat another. */
function instantOf(clock, zone) {
  const guesses = [clock - DAY, clock + DAY].map((near) => clock - (onClock(near, zone) - near));
  return Math.min(...guesses.filter((instant) => onClock(instant, zone) >= clock));
}

export function timeInWords(instant, zone) {
  const text = new Date(onClock(Math.floor(instant), zone)).toISOString();
  return text.slice(0, -5).replace("T00:00:00", "").replace("T", " ");
}

/** Of the last millisecond of a range: the day alone if the range ends with it. */
export function endInWords(instant, zone) {
  const text = new Date(onClock(Math.floor(instant), zone)).toISOString();
  return text.slice(0, -5).replace("T23:59:59", "").replace("T", " ");
}

/** The year, the month and the day, as far as they are given. */
function partsOfDate(text) {
  const words = text.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3").match(/\d+(?:st|nd|rd|th)?|\p{L}+/gu) ?? [];
  const [names, digits] = [/^\p{L}/u, /^\d/].map((kind) => words.filter((word) => kind.test(word)));
  const yearAt = digits.findIndex((word) => /^\d{4}$/.test(word));
  const [year, rest] = [Number(digits[yearAt]), digits.filter((_, at) => at !== yearAt)];
  const [first, second] = rest.map((word) => Number.parseInt(word, 10));
  if (yearAt < 0 || names.length + rest.length > 2 || names.length > 1 || /[^\p{L}\d\s,./-]/u.test(text))
    return null;
  if (names.length)
    return [year, 1 + MONTHS.findIndex((name) => names[0].length > 2 && name.startsWith(names[0])), first];
  if (yearAt === 0 || rest.length < 2) return [year, first, second];
  if (yearAt === 1) return null;
  // With points, the day comes first wherever dates are written so.
  if (first > 12 || first === second || text.includes(".")) return [year, second, first];
  if (second > 12) return [year, first, second];
  throw new RangeError(`“${text}” can mean two days. Put the year first, as in 2024-03-31.`);
}

/**
 * The first and the last millisecond of the year, month, day, minute or second that someone has typed.
 * Throws a RangeError that tells them what is wrong.
 */
export function readPeriod(typed, zone) {
  const text = typed.trim().toLowerCase();
  const unread = new RangeError(
    `“${typed.trim()}” is not a date. Write it as in 2024-03-31 or 2024-03-31 14:30.`,
  );
  const clock = CLOCK.exec(text);
  const [year, month, day] = partsOfDate(text.slice(0, clock?.index)) ?? [];
  const start = new Date(dayStart(year, month ?? 1, day ?? 1));
  if (start.getUTCMonth() + 1 !== (month ?? 1) || start.getUTCDate() !== (day ?? 1)) throw unread;
  if (!clock) {
    const next = day ? [year, month, day + 1] : month ? [year, month + 1, 1] : [year + 1, 1, 1];
    return { min: instantOf(Number(start), zone), max: instantOf(dayStart(...next), zone) - 1 };
  }
  const [, hour, minute, second, fraction = "", half, ownZone] = clock;
  if (!day || hour > (half ? 12 : 23) || minute > 59 || second > 59) throw unread;
  if (ownZone && !zone) throw new RangeError("These times have no zone, so leave it out.");
  const hours = half ? (hour % 12) + 12 * (half === "pm") : Number(hour);
  const within =
    (60 * hours + Number(minute)) * MINUTE + Math.round(`${second ?? 0}.${fraction.slice(0, 3)}` * SECOND);
  const min = instantOf(Number(start) + within, ownZone ?? zone);
  return { min, max: min + (second ? 10 ** Math.max(3 - fraction.length, 0) : MINUTE) - 1 };
}
