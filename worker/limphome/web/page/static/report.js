// The start of a report, whose answer and roads are in the file itself.
import { alarmView } from "./view.js";

const embedded = JSON.parse(document.getElementById("data").textContent);
const unseenRoads = [embedded.roads];
const report = alarmView(embedded.answer, { roads: () => unseenRoads.pop() });
document.querySelector("main").replaceChildren(report.node);
