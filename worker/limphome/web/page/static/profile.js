// The breakdown profile: for each stretch of a route, the chance of a breakdown and what one would cost.
import { card, el, setChildren } from "./dom.js";
import { duration, inSiteUnits, percent, vehicleHours } from "./format.js";
import { delayLabel, isTour } from "./mission.js";

// Under this chance of a breakdown on the whole route, no stretch is singled out as the likeliest.
const MIN_PROBABILITY_TO_HIGHLIGHT = 0.01;

/** `highlightStretch` gets `{fromKm, toKm, label}` for the stretch to show on the map, or null for none. */
export function profileCard(comparison, highlightStretch) {
  const body = el("div");
  comparison.watchShown((decision) => {
    setChildren(body, breakdownProfile(comparison.answer, decision, highlightStretch));
  });
  return card({ className: "risk", title: "Where it may break down" }, body);
}

function breakdownProfile(answer, decision, highlightStretch) {
  const profile = decision.breakdown_profile;
  if (!profile.stretch_km) {
    highlightStretch(null);
    return el("p.note", "The truck does not drive before its repair.");
  }
  if (!decision.breakdown_probability) {
    highlightStretch(null);
    return el("p.note", "No breakdown is expected on this route.");
  }

  const columns = profileColumns(answer, profile);
  const stretches = stretchesOf(profile, answer.site);
  const hasLikeliest = decision.breakdown_probability >= MIN_PROBABILITY_TO_HIGHLIGHT;
  const likeliestIndex = hasLikeliest ? d3.maxIndex(profile.probability) : null;

  const rows = stretches.map((stretch, index) =>
    el(
      "tr",
      { tabindex: 0, onpointerenter: () => highlight(index), onfocus: () => highlight(index) },
      el("th", { scope: "row" }, stretch.range),
      columns.map((column) => barCell(column, index)),
    ),
  );

  function highlight(index) {
    rows.forEach((row, rowIndex) => row.classList.toggle("highlighted", rowIndex === index));
    if (index === null) {
      highlightStretch(null);
      return;
    }
    const { fromKm, toKm, range } = stretches[index];
    const labelParts = [
      index === likeliestIndex && "Likeliest breakdown",
      `${answer.site.units} ${range}`,
      isTour(answer) && goalAt(decision, (fromKm + toKm) / 2),
    ];
    highlightStretch({ fromKm, toKm, label: labelParts.filter(Boolean).join(", ") });
  }
  highlight(likeliestIndex);

  const titles = [answer.site.units, ...columns.map((column) => column.title)];
  const headings = titles.map((title) => el("th", { scope: "col" }, title));
  const table = el(
    "table.profile",
    { onpointerleave: () => highlight(likeliestIndex) },
    el("thead", el("tr", headings)),
    el("tbody", rows),
  );
  const note =
    "The loss and the delay are those of a breakdown on that stretch. Point at one to see it on the map.";
  return [table, el("p.note", note)];
}

/** No value under `minFullBar` fills its bar, so that a small risk does not look like a large one. */
function profileColumns(answer, profile) {
  return [
    { title: "Chance", values: profile.probability, format: percent, minFullBar: 0.02 },
    {
      title: "Public loss",
      values: profile.public_time_loss_h,
      format: (hours) => `${vehicleHours(hours)} h`,
      minFullBar: 10,
    },
    { title: delayLabel(answer), values: profile.mission_delay_h, format: duration, minFullBar: 1 },
  ];
}

function stretchesOf(profile, site) {
  const decimals = decimalsForStretch(inSiteUnits(profile.stretch_km, site));
  const mark = (km) => inSiteUnits(km, site).toFixed(decimals);
  return d3.range(profile.probability.length).map((index) => {
    const fromKm = index * profile.stretch_km;
    const toKm = (index + 1) * profile.stretch_km;
    return { fromKm, toKm, range: `${mark(fromKm)}–${mark(toKm)}` };
  });
}

function decimalsForStretch(length) {
  if (length >= 2) return 0;
  if (length >= 0.2) return 1;
  return 2;
}

/** Where the truck is heading after this distance. A tour may pass the same road twice. */
function goalAt(decision, km) {
  const drives = decision.timeline.filter((entry) => entry.kind === "drive");
  const endsKm = d3.cumsum(drives, (drive) => drive.km);
  const drive = drives[d3.bisectLeft(endsKm, km)];
  if (drive?.stop) return `on the way to stop ${drive.stop}`;
  return drive?.workshop_id ? "on the way to the workshop" : null;
}

function barCell({ values, format, minFullBar }, index) {
  const share = values[index] / Math.max(minFullBar, ...values);
  const cell = el("td", el("span", format(values[index])));
  cell.style.setProperty("--share", `${100 * share}%`);
  return cell;
}
