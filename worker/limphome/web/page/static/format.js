// Numbers and times as a dispatcher reads them. The numbers follow steps/wording.py.

const fixed = (value, digits) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });

export function duration(hours) {
  const total = Math.round(hours * 60);
  const [wholeHours, minutes] = [Math.floor(total / 60), total % 60];
  if (!wholeHours) return `${minutes} min`;
  return minutes ? `${fixed(wholeHours, 0)} h ${minutes} min` : `${fixed(wholeHours, 0)} h`;
}

export function vehicleHours(hours) {
  return fixed(hours, hours >= 100 ? 0 : hours >= 1 ? 1 : 2);
}

export function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share >= 0.995 && share < 1 - 1e-9) return ">99%";
  return `${fixed(100 * share, share > 0 && share < 0.0995 ? 1 : 0)}%`;
}

export const kilometres = (km) => `${fixed(km, km >= 10 ? 0 : 1)} km`;
export const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const delayName = (answer) => (answer.deadline ? "Delay" : "Time until repaired");

const zoneFormats = new Map();

function formatsOf(timeZone) {
  const format = (options) => new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
  try {
    return {
      zone: timeZone,
      day: format({ weekday: "short", day: "numeric", month: "short" }),
      date: format({ day: "numeric", month: "short", year: "numeric" }),
      time: format({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" }),
    };
  } catch {
    return formatsOf("UTC"); // a zone newer than the browser; the page names the one it uses
  }
}

/** Times in the site's zone, whatever the browser's. `time` adds the day if it is not that of `reference`. */
export function clockOf(timeZone, reference) {
  if (!zoneFormats.has(timeZone)) zoneFormats.set(timeZone, formatsOf(timeZone));
  const { zone, day, date, time } = zoneFormats.get(timeZone);
  const text = (format, when) => format.format(new Date(when));
  const sameDay = (when) => reference && text(date, when) === text(date, reference);
  return {
    zone,
    full: (when) => `${text(date, when)}, ${text(time, when)}`,
    time: (when) => (sameDay(when) ? text(time, when) : `${text(day, when)} ${text(time, when)}`),
  };
}
