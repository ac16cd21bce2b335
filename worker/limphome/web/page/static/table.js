// The decisions. Its radio buttons are the keyboard's way to choose one.
import { card, el } from "./dom.js";
import { counted, delayName, duration, kilometres, percent, vehicleHours } from "./format.js";

const MAX_NODES_SHOWN = 8;

/** A small network is known by its nodes, a real one by its road names. */
export function routeWords({ nodes, description, km }) {
  if (!km) return "no driving";
  const short = nodes.length <= MAX_NODES_SHOWN && nodes.join(" ").length <= 3 * MAX_NODES_SHOWN;
  return `${kilometres(km)} by ${description}${short ? ` (${nodes.join("–")})` : ""}`;
}

export function decisionTable(choice) {
  const { answer, decisions } = choice;
  const columns = [
    [delayName(answer), (each) => duration(each.mission_delay_h)],
    ["Public loss", (each) => `${vehicleHours(each.public_time_loss_h)} h`],
    ["Breakdown", (each) => percent(each.breakdown_probability)],
    answer.deadline && ["Late", (each) => percent(each.late_probability)],
  ].filter(Boolean);
  const head = el(
    "tr",
    el("th", { scope: "col" }, "Decision"),
    columns.map(([name]) => el("th.figure", { scope: "col" }, name)),
  );
  const note =
    `${decisions.length} of ${counted(answer.decisions_evaluated, "decision")} evaluated. Delay and public loss ` +
    "(in vehicle-hours) are expected values, with the risk of a breakdown counted in. The baseline is " +
    (choice.baseline.strategy === "deliver_first"
      ? "carrying on by the fastest route."
      : "the nearest workshop.");
  const rows = decisions.map((decision) => decisionRow(choice, decision, columns));
  return card(
    "decisions",
    "Decisions",
    el("table", el("thead", head), el("tbody", rows)),
    el("p.note", note),
  );
}

function decisionRow(choice, decision, columns) {
  const choose = () => choice.choose(decision);
  const radio = el("input", { type: "radio", name: "decision", value: decision.id, onchange: choose });
  const pick = el("span.tag.pick", "★ Pick");
  const advised = el("span.tag", "Advice");
  const row = el(
    "tr",
    { "data-decision": decision.id, onclick: choose },
    el(
      "th",
      { scope: "row" },
      el(
        "label",
        radio,
        numberBadge(decision),
        el(
          "span.what",
          el("bdi", decision.summary),
          decision.pareto && el("span.unseen", ". On the Pareto front. "),
          el(
            "small",
            pick,
            advised,
            decision === choice.baseline && el("span.tag", "Baseline"),
            decision.ruled_out && el("span.tag.forbidden", "Ruled out"),
            routeWords(decision.first_route),
          ),
        ),
      ),
    ),
    columns.map(([name, text]) => el("td.figure", { "data-name": name }, text(decision))),
  );
  choice.watch(() => {
    radio.checked = row.classList.toggle("chosen", decision === choice.chosen);
    pick.hidden = !row.classList.toggle("pick", decision === choice.pick);
    advised.hidden = decision !== choice.recommended || decision === choice.pick;
  });
  return row;
}

function numberBadge({ number, pareto, ruled_out: ruledOut }) {
  return el(`span.number${pareto ? ".front" : ruledOut ? ".ruled-out" : ""}`, number);
}
