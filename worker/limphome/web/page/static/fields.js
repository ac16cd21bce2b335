// The fields of the page's forms. Each control has a `name`, by which its value is read.
import { el } from "./dom.js";

// The limits of messages/fields.py and messages/updates.py.
export const MAX_ID_CHARACTERS = 256;
export const MAX_NOTE_CHARACTERS = 2000;

export function field(label, control, hint) {
  return el("label.field", el("span.field-name", label), control, hint && el("small", hint));
}

export function textField(label, attributes, hint) {
  const defaults = { type: "text", maxlength: MAX_ID_CHARACTERS, autocomplete: "off" };
  // A required text must not be all spaces.
  const pattern = attributes.required && ".*\\S.*";
  return field(label, el("input", { ...defaults, pattern, ...attributes }), hint);
}

export function numberField(label, attributes, hint) {
  return field(label, el("input", { type: "number", min: 0, step: "any", ...attributes }), hint);
}

export function noteField(label, name) {
  return field(label, el("textarea", { name, rows: 2, maxlength: MAX_NOTE_CHARACTERS }));
}

/** Each option is `[value, text]`. */
export function selectField(label, attributes, options, hint) {
  const items = options.map(([value, text]) => el("option", { value }, text));
  return field(label, el("select", attributes, items), hint);
}

export function radioField(label, { name, checked }, options) {
  const radio = ([value, text]) =>
    el("label.option", el("input", { type: "radio", name, value, checked: value === checked }), text);
  return el("fieldset.field", el("legend.field-name", label), options.map(radio));
}

export function checkboxField(label, attributes) {
  return el("label.option", el("input", { type: "checkbox", ...attributes }), label);
}

/** By name. A field that is left empty is undefined, and so stays out of the JSON. */
export function valuesOf(form) {
  const entries = [...new FormData(form)].map(([name, value]) => [name, value.trim() || undefined]);
  return Object.fromEntries(entries);
}

export function numberOrNothing(text) {
  return text === undefined ? undefined : Number(text);
}
