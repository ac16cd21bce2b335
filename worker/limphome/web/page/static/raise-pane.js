// The form for an alarm that a driver rings in.
import { actionForm } from "./action-form.js";
import { alarmAddress } from "./address.js";
import { caller } from "./caller.js";
import { el } from "./dom.js";
import {
  checkboxField,
  field,
  noteField,
  numberField,
  radioField,
  selectField,
  textField,
} from "./fields.js";
import { inKm } from "./format.js";
import { getJson } from "./gateway.js";
import { gatewayBasemap } from "./gateway-roads.js";
import { messagePane, noSitePane } from "./panes.js";
import { parsePlace, PlacePicker } from "./place-picker.js";

// The code of a fault that the site's table does not list.
const UNLISTED_FAULT = "Reported by the driver";
const HEADINGS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
const MAX_LANDMARKS = 200;
const MAX_LANDMARKS_LABELLED = 20;

export async function raisePane({ vehicleId, lamp }) {
  if (!caller.mayAct) return messagePane("View only", el("p", "Only a dispatcher may raise an alarm."));
  const [site, basemap] = await Promise.all([getJson("page/site"), gatewayBasemap()]);
  if (!site) return noSitePane();

  const picker = site.has_map ? new PlacePicker(site, basemap, await workshopLandmarks()) : null;
  const form = actionForm({
    fields: [
      el("div.raise-fault", faultFields(site, { vehicleId, lamp })),
      el("div.raise-place", picker ? mapPlaceFields(picker) : linkPlaceFields(site)),
      picker?.node,
      el("div.raise-more", lifeFields(site), deliveryFields(site, picker)),
    ],
    submitLabel: "Raise the alarm",
    messageOf: (values) => alarmOf(values, site),
    subjectOf: ({ vehicle }) => `An alarm for ${vehicle}.`,
    cancel: el("a.button", { href: "#" }, "Cancel"),
    onTaken: ({ alarmId }) => location.assign(alarmAddress(alarmId)),
  });
  requireTogether(form.node, ["range", "rangeSpread"], ["customer", "deadline"], ["link", "offset"]);

  function close() {
    form.leave();
    picker?.close();
  }
  return { node: el("section.card.raise", el("h1", { tabindex: -1 }, "Raise an alarm"), form.node), close };
}

async function workshopLandmarks() {
  const { workshops } = await getJson("page/surroundings");
  return workshops.slice(0, MAX_LANDMARKS).map(({ id, name, lat, lon }) => ({
    lat,
    lon,
    label: workshops.length <= MAX_LANDMARKS_LABELLED && (name || id),
    className: "workshop",
  }));
}

function faultFields(site, { vehicleId, lamp }) {
  const faults = site.faults.map(({ code, name }) => [code, name ? `${name} (${code})` : code]);
  return [
    textField(
      "Truck",
      { name: "vehicle", required: true, value: vehicleId },
      "Its id, as the other systems write it.",
    ),
    selectField("Fault", { name: "code" }, [[UNLISTED_FAULT, "Not known, or not listed"], ...faults]),
    radioField("Lamp", { name: "lamp", checked: lamp === "red" ? "red" : "amber" }, [
      ["", "None"],
      ["amber", "Amber"],
      ["red", "Red: it must stop"],
    ]),
    checkboxField("It has broken down, and cannot drive", { name: "brokenDown" }),
    noteField("What the driver says", "description"),
  ];
}

function mapPlaceFields(picker) {
  const headings = HEADINGS.map((name, index) => [(index * 360) / HEADINGS.length, `Towards the ${name}`]);
  return [
    picker.field({
      label: "Where it is",
      name: "place",
      hint: "Leave this empty to use its last known position.",
      className: "truck",
      pinLabel: "Truck",
    }),
    selectField("Driving", { name: "heading" }, [["", "Direction not known"], ...headings]),
  ];
}

function linkPlaceFields(site) {
  return [
    textField("On link", { name: "link" }, "Leave this empty to use its last known position."),
    numberField(`From the link’s start, in ${site.units}`, { name: "offset" }),
  ];
}

function lifeFields(site) {
  return el(
    "details",
    el("summary", "How far it can still go"),
    el("p.note", "Left empty, this comes from the site’s table of faults."),
    el(
      "div.field-pair",
      numberField(`About, in ${site.units}`, { name: "range", min: 0.1 }),
      numberField(`Give or take, in ${site.units}`, { name: "rangeSpread", min: 0.1 }),
    ),
  );
}

function deliveryFields(site, picker) {
  const customer = {
    label: "Where the load goes",
    name: "customer",
    className: "customer",
    pinLabel: "Customer",
  };
  return el(
    "details",
    el("summary", "Its delivery"),
    el("p.note", "Left empty, this is the mission that the service last heard of."),
    picker?.field(customer) ?? textField("The customer’s node", { name: "customer" }),
    field(`Due by, in ${site.time_zone}`, el("input", { type: "datetime-local", name: "deadline" })),
  );
}

/** Once one field of a pair is filled in, so must the other be. */
function requireTogether(form, ...pairs) {
  form.addEventListener("input", () => {
    for (const names of pairs) {
      const inputs = names.map((name) => form.elements[name]).filter(Boolean);
      for (const input of inputs) input.required = inputs.some(({ value }) => value.trim());
    }
  });
  // A browser cannot point at a mistake that is folded away.
  form.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
}

function alarmOf(values, site) {
  const km = (text) => inKm(Number(text), site);
  const { range, rangeSpread, customer, deadline } = values;
  return {
    type: "alarm",
    vehicle_id: values.vehicle,
    fault: { code: values.code, lamp: values.lamp, description: values.description },
    broken_down: values.brokenDown && true,
    location: locationOf(values, site),
    remaining_life: range && { distribution: "lognormal", mean: km(range), std: km(rangeSpread), unit: "km" },
    mission: customer && { customer: site.has_map ? parsePlace(customer) : { node: customer }, deadline },
  };
}

function locationOf({ place, heading, link, offset }, site) {
  if (link) return { link_id: link, offset_km: inKm(Number(offset), site) };
  return place && { ...parsePlace(place), heading_deg: heading && Number(heading) };
}
