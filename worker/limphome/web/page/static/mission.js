// What an answer says of the truck's stops.

/** False if the truck has no mission, or if none of its stops could be planned. */
export function hasStops(answer) {
  return answer.places.customers.length > 0;
}

export function hasDeadlines(answer) {
  return answer.places.customers.some((stop) => stop.deadline);
}

/** The warning that some or all of the stops are left out of the advice, if there is one. */
export function unplannedDelivery(answer) {
  return answer.warnings.find((warning) => warning.code === "delivery_not_planned");
}

/** Whether the stops go by their numbers. They do even if the others are served, or could not be planned. */
export function isTour(answer) {
  const { customers } = answer.places;
  if (customers.length !== 1) return customers.length > 1;
  return customers[0].number > 1 || Boolean(unplannedDelivery(answer));
}

/** What `mission_delay_h` means in this answer. */
export function delayLabel(answer) {
  return hasStops(answer) ? "Delay" : "Time until repaired";
}

/** Whether a timeline's entry is a stop that is reached after its deadline. */
export function isLateStop(entry) {
  return entry.late_h > 0;
}
