// All that the page knows about each strategy. No other script looks at a strategy's name.
import { isTour } from "./mission.js";

/**
 * `firstLegEnd` and `secondLegEnd` say where each leg leads: "workshop", "customer" or "lay-by".
 * `isTowed` says whether a tow truck takes the truck from the end of its first leg to the workshop.
 * `baselineText` completes the sentence "The baseline is …".
 */
const WORKSHOP_FIRST = {
  firstLegEnd: "workshop",
  secondLegEnd: "customer",
  isTowed: false,
  baselineText: "the nearest workshop",
};

const STRATEGIES = new Map(
  Object.entries({
    workshop_first: WORKSHOP_FIRST,
    workshop_only: WORKSHOP_FIRST,
    workshop_between: { ...WORKSHOP_FIRST, baselineText: "a repair between two stops" },
    deliver_first: {
      firstLegEnd: "customer",
      secondLegEnd: "workshop",
      isTowed: false,
      baselineText: "carrying on by the fastest route",
    },
    stop_and_tow: {
      firstLegEnd: "lay-by",
      secondLegEnd: "customer",
      isTowed: true,
      baselineText: "the nearest workshop",
    },
    stop_and_repair: {
      firstLegEnd: "lay-by",
      secondLegEnd: "customer",
      isTowed: false,
      baselineText: "a repair by a van",
    },
  }),
);

/** A strategy that is not listed above is shown by its summary, with no guess at where its legs lead. */
export function strategyOf(decision) {
  const unknown = {
    firstLegEnd: null,
    secondLegEnd: null,
    isTowed: false,
    baselineText: `“${decision.summary}”`,
  };
  return STRATEGIES.get(decision.strategy) ?? unknown;
}

/** The words for a decision's two routes, as `{first, second}`. */
export function legNames(answer, decision) {
  const { firstLegEnd, secondLegEnd } = strategyOf(decision);
  if (!firstLegEnd) return { first: "First leg", second: "Second leg" };
  const nameOf = (end) => (end === "customer" && isTour(answer) ? "last stop" : end);
  const second = decision.spare_id ? "The spare truck, on to" : "Then to";
  return { first: `To the ${nameOf(firstLegEnd)}`, second: `${second} the ${nameOf(secondLegEnd)}` };
}
