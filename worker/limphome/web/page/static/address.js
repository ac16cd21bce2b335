// The live page's address says what it shows: `#alarm=ID`, `#alarm=ID&revision=N`, `#map`, `#history`,
// `#letters` or `#raise`. Any other address shows the list, with the map beside it if there is room.

const VIEWS = ["alarm", "map", "history", "letters", "raise"];

/** With no revision, the address always leads to the latest. */
export function alarmAddress(alarmId, revision) {
  const parameters = new URLSearchParams({ alarm: alarmId });
  if (revision) parameters.set("revision", revision);
  return `#${parameters}`;
}

/** The form for a new alarm, filled in for a truck whose red alarm was refused. */
export function redAlarmAddress(vehicleId) {
  return `#${new URLSearchParams({ raise: "red", vehicle: vehicleId })}`;
}

export function readAddress() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  return {
    view: VIEWS.find((name) => parameters.has(name)) ?? "list",
    alarmId: parameters.get("alarm"),
    revision: Number(parameters.get("revision")),
    vehicleId: parameters.get("vehicle"),
    lamp: parameters.get("raise"),
  };
}
