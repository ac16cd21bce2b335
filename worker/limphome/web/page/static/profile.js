// The breakdown profile: for each stretch of a route, the chance of a breakdown and what one would cost.
import { el } from "./dom.js";
import { delayLabel, duration, percent, vehicleHours } from "./format.js";

// Under this chance of a breakdown on the whole route, no stretch is singled out as the likeliest.
const MIN_PROBABILITY_TO_HIGHLIGHT = 0.01;

/** `highlightStretch` gets `{fromKm, toKm, label}` for the stretch to show on the map, or null for none. */
export function breakdownProfile(answer, decision, highlightStretch) {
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
  const stretches = stretchesOf(profile);
  const hasLikeliest = decision.breakdown_probability >= MIN_PROBABILITY_TO_HIGHLIGHT;
  const likeliestIndex = hasLikeliest ? d3.maxIndex(profile.probability) : null;

  const rows = stretches.map((stretch, index) =>
    el(
      "tr",
      { tabindex: 0, onpointerenter: () => highlight(index), onfocus: () => highlight(index) },
      el("th", { scope: "row" }, stretch.kmRange),
      columns.map((column) => barCell(column, index)),
    ),
  );

  function highlight(index) {
    rows.forEach((row, rowIndex) => row.classList.toggle("highlighted", rowIndex === index));
    if (index === null) {
      highlightStretch(null);
      return;
    }
    const { fromKm, toKm, kmRange } = stretches[index];
    const label = index === likeliestIndex ? `Likeliest breakdown, km ${kmRange}` : `km ${kmRange}`;
    highlightStretch({ fromKm, toKm, label });
  }
  highlight(likeliestIndex);

  const titles = ["km", ...columns.map((column) => column.title)];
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

function stretchesOf(profile) {
  const decimals = decimalsForStretch(profile.stretch_km);
  return d3.range(profile.probability.length).map((index) => {
    const fromKm = index * profile.stretch_km;
    const toKm = (index + 1) * profile.stretch_km;
    return { fromKm, toKm, kmRange: `${fromKm.toFixed(decimals)}–${toKm.toFixed(decimals)}` };
  });
}

function decimalsForStretch(stretchKm) {
  if (stretchKm >= 2) return 0;
  if (stretchKm >= 0.2) return 1;
  return 2;
}

function barCell({ values, format, minFullBar }, index) {
  const share = values[index] / Math.max(minFullBar, ...values);
  const cell = el("td", el("span", format(values[index])));
  cell.style.setProperty("--share", `${100 * share}%`);
  return cell;
}
