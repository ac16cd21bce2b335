// Numbers and times as a dispatcher reads them. The numbers must match those of stages/wording.py.

const KM_PER_MILE = 1.609344;
const HALF_A_MINUTE_MS = 30_000;
// Until then, no weekday can be mistaken for the same one a week later.
const NAMED_BY_WEEKDAY_MS = 5 * 24 * 3_600_000;
const MAX_ROUTE_NODES_SHOWN = 8;
const MAX_NODE_ID_CHARACTERS = 3;

function withDecimals(value, decimals) {
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

export function wholeNumber(value) {
  return withDecimals(value, 0);
}

export function duration(hours) {
  const totalMinutes = Math.round(hours * 60);
  const wholeHours = Math.floor(totalMinutes / 60);
  const minutes = totalMinutes % 60;
  if (!wholeHours) return `${minutes} min`;
  if (!minutes) return `${wholeNumber(wholeHours)} h`;
  return `${wholeNumber(wholeHours)} h ${minutes} min`;
}

export function vehicleHours(hours) {
  if (hours >= 100) return withDecimals(hours, 0);
  if (hours >= 1) return withDecimals(hours, 1);
  return withDecimals(hours, 2);
}

export function percent(share) {
  // Rounding must not make a chance look impossible or certain.
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share >= 0.995 && share < 1 - 1e-9) return ">99%";
  const isUnderTenPercent = share > 0 && share < 0.0995;
  return `${withDecimals(100 * share, isUnderTenPercent ? 1 : 0)}%`;
}

/** Such as "1,250 EUR" or "€1,250". The second argument is the answer's `site`, here and below. */
export function money(amount, { currency }) {
  const number = amount.toLocaleString("en", { maximumFractionDigits: 0, roundingMode: "halfEven" });
  const name = currency?.trim();
  if (!name) return number;
  const isWord = /\p{L}$/u.test(name) || name.includes(".");
  return isWord ? `${number} ${name}` : `${name}${number}`;
}

export function inSiteUnits(km, { units }) {
  return units === "mi" ? km / KM_PER_MILE : km;
}

export function inKm(length, { units }) {
  return units === "mi" ? length * KM_PER_MILE : length;
}

export function distance(km, site) {
  const length = inSiteUnits(km, site);
  return `${withDecimals(length, length >= 9.95 ? 0 : 1)} ${site.units}`;
}

/** Such as "1 alarm" or "1,000 alarms". */
export function countOf(count, noun) {
  return `${wholeNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function capitalise(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A route's length and roads. Its nodes are listed too if they are few and short, as on a small network. */
export function describeRoute({ nodes, description, km }, site) {
  if (!km) return "no driving";
  const text = `${distance(km, site)} by ${description}`;
  const nodeList = nodes.join("–");
  const nodesFit =
    nodes.length <= MAX_ROUTE_NODES_SHOWN && nodes.every((id) => id.length <= MAX_NODE_ID_CHARACTERS);
  return nodesFit ? `${text} (${nodeList})` : text;
}

const formatsByZone = new Map();

function dateFormatsIn(timeZone) {
  const format = (options) => new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
  try {
    return {
      zone: timeZone,
      weekday: format({ weekday: "short" }),
      day: format({ weekday: "short", day: "numeric", month: "short" }),
      date: format({ day: "numeric", month: "short", year: "numeric" }),
      time: format({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" }),
    };
  } catch {
    // The browser does not know this zone. The page says which zone it uses instead.
    return dateFormatsIn("UTC");
  }
}

/**
 * Writes times in the given zone, whatever the browser's.
 * `time` names the day too, unless it is the day of `referenceTime`. The next few days go by weekday.
 */
export function clockIn(timeZone, referenceTime) {
  if (!formatsByZone.has(timeZone)) formatsByZone.set(timeZone, dateFormatsIn(timeZone));
  const formats = formatsByZone.get(timeZone);
  const weekdayText = (when) => formats.weekday.format(new Date(when));
  const dayText = (when) => formats.day.format(new Date(when));
  const dateText = (when) => formats.date.format(new Date(when));
  const timeText = (when) => formats.time.format(new Date(when));
  const isOnReferenceDay = (when) => Boolean(referenceTime) && dateText(when) === dateText(referenceTime);
  return {
    zone: formats.zone,
    isOnReferenceDay,
    dateAndTime: (when) => `${dateText(when)}, ${timeText(when)}`,
    time(when) {
      if (isOnReferenceDay(when)) return timeText(when);
      const aheadMs = new Date(when) - new Date(referenceTime);
      const isSoon = aheadMs > 0 && aheadMs < NAMED_BY_WEEKDAY_MS;
      return `${isSoon ? weekdayText(when) : dayText(when)} ${timeText(when)}`;
    },
  };
}

/**
 * Writes times in the site's zone, and omits the day on the day of the alarm.
 * `time` gives the nearest minute, as the answer's own texts do.
 */
export function alarmClock(answer) {
  const clock = clockIn(answer.site.time_zone, answer.alarm_time);
  const rounded = (when) => Date.parse(when) + HALF_A_MINUTE_MS;
  return {
    dateAndTime: clock.dateAndTime,
    time: (when) => clock.time(rounded(when)),
    isOnAlarmDay: (when) => clock.isOnReferenceDay(rounded(when)),
  };
}
