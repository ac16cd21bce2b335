// The live page's address says what it shows: `#alarm=ID`, `#alarm=ID&revision=N` or `#letters`.
// Any other address shows the list.

/** With no revision, the address always leads to the latest. */
export function alarmAddress(alarmId, revision) {
  const parameters = new URLSearchParams({ alarm: alarmId });
  if (revision) parameters.set("revision", revision);
  return `#${parameters}`;
}

export function readAddress() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  return {
    alarmId: parameters.get("alarm"),
    revision: Number(parameters.get("revision")),
    showsDeadLetters: parameters.has("letters"),
  };
}
