// The table of decisions. Its radio buttons let the keyboard choose one.
import { card, el } from "./dom.js";
import { countOf, delayLabel, describeRoute, duration, percent, vehicleHours } from "./format.js";
import { strategyOf } from "./strategies.js";

export function decisionTable(choice) {
  const columns = decisionColumns(choice.answer);
  const headings = el(
    "tr",
    el("th", { scope: "col" }, "Decision"),
    columns.map((column) => el("th.figure", { scope: "col" }, column.title)),
  );
  const rows = choice.decisions.map((decision) => decisionRow(choice, decision, columns));
  const table = el("table", el("thead", headings), el("tbody", rows));
  return card({ className: "decisions", title: "Decisions" }, table, decisionTableNote(choice));
}

function decisionColumns(answer) {
  const columns = [
    { title: delayLabel(answer), textOf: (decision) => duration(decision.mission_delay_h) },
    { title: "Public loss", textOf: (decision) => `${vehicleHours(decision.public_time_loss_h)} h` },
    { title: "Breakdown", textOf: (decision) => percent(decision.breakdown_probability) },
  ];
  if (answer.deadline) {
    columns.push({ title: "Late", textOf: (decision) => percent(decision.late_probability) });
  }
  return columns;
}

function decisionTableNote({ answer, decisions, baseline }) {
  const sentences = [
    `${decisions.length} of ${countOf(answer.decisions_evaluated, "decision")} evaluated.`,
    "Delay and public loss (in vehicle-hours) are expected values, with the risk of a breakdown counted in.",
    `The baseline is ${strategyOf(baseline).baselineText}.`,
  ];
  return el("p.note", sentences.join(" "));
}

function decisionRow(choice, decision, columns) {
  const choose = () => choice.choose(decision);
  const radio = el("input", { type: "radio", name: "decision", value: decision.id, onchange: choose });
  const pickTag = el("span.tag.pick", "★ Pick");
  const adviceTag = el("span.tag", "Advice");
  const description = el(
    "span.description",
    el("bdi", decision.summary),
    decision.pareto && el("span.visually-hidden", ". On the Pareto front. "),
    el(
      "small",
      pickTag,
      adviceTag,
      decision === choice.baseline && el("span.tag", "Baseline"),
      decision.ruled_out && el("span.tag.forbidden", "Ruled out"),
      describeRoute(decision.first_route),
    ),
  );
  const row = el(
    "tr",
    { "data-decision": decision.id, onclick: choose },
    el("th", { scope: "row" }, el("label", radio, numberBadge(decision), description)),
    columns.map((column) => el("td.figure", { "data-name": column.title }, column.textOf(decision))),
  );

  choice.watch(() => {
    const isChosen = decision === choice.chosen;
    const isPick = decision === choice.pick;
    row.classList.toggle("chosen", isChosen);
    row.classList.toggle("pick", isPick);
    radio.checked = isChosen;
    pickTag.hidden = !isPick;
    // The advice needs a tag of its own only when trial prices have moved the pick away from it.
    adviceTag.hidden = isPick || decision !== choice.recommended;
  });
  return row;
}

function numberBadge(decision) {
  if (decision.pareto) return el("span.number.front", decision.number);
  if (decision.ruled_out) return el("span.number.ruled-out", decision.number);
  return el("span.number", decision.number);
}
