// The form's fields, the presets' buttons, and the messages. No text is ever parsed as markup.
// "Settings" are the texts of all fields by their names, as the server takes them. _settings.py lists the names.

/**
 * What the server wrote into the page: the `defaults` of the settings, the `presets` (see `Preset` in _presets.py),
 * the `choices` of each list, the fields of the `classics`, and `mostBytes`, the size of the largest request.
 */
const { defaults, presets, choices, classics, mostBytes } = JSON.parse(document.body.dataset.start);
/** The names of the second run's fields end in this. */
const SECOND_RUN = "2";
const form = byId("settings");
/** The preset that the form was last filled from, if any. The reader may have changed the fields since. */
let currentPreset = null;

function byId(id) {
  return document.getElementById(id);
}

function makeElement(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function field(name) {
  return form.elements.namedItem(name);
}

function presetNamed(name) {
  return presets.find((preset) => preset.name === name) ?? null;
}

/** Adds a button for each preset, after the name of its group. */
function addPresetButtons() {
  for (const group of new Set(presets.map((preset) => preset.group))) {
    const buttons = presets
      .filter((preset) => preset.group === group)
      .map(({ name, title }) => makeElement("button", { value: name, textContent: title }));
    const line = makeElement("div", { role: "group", ariaLabel: group });
    line.append(makeElement("span", { textContent: group }), ...buttons);
    byId("presets").append(line);
  }
}

/** Adds the fields of one run to `parent`. A field of the second run may be blank, which means "as in the first". */
function addRunFields(parent, { isSecond }) {
  parent.append(byId("run").content.cloneNode(true));
  for (const control of parent.querySelectorAll("[name]")) {
    const options = choices[control.name] ?? [];
    if (isSecond) {
      control.name += SECOND_RUN;
      if (control.matches("select")) control.add(new Option("same", ""));
      else control.placeholder = "same";
    }
    for (const option of options) control.add(new Option(option));
  }
}

function readSettings() {
  const settings = {};
  for (const name of Object.keys(defaults)) {
    const control = field(name);
    const isUnchecked = control.type === "checkbox" && !control.checked;
    settings[name] = isUnchecked ? "" : control.value;
  }
  return settings;
}

/** Gives the body of a request. The server needs the preset, to warn of what is left over from it. */
function settingsForServer() {
  return JSON.stringify({ ...readSettings(), preset: currentPreset?.name });
}

/** Whether the fields still make the runs of their preset, in whichever way those are shown. */
function isPresetUnchanged() {
  const original = { ...defaults, ...currentPreset.settings };
  const isOnlyShown = (name) => name === "view" || name === "critical_path";
  return Object.entries(readSettings()).every(([name, value]) => isOnlyShown(name) || value === original[name]);
}

/** A lesson is true of its preset only, so it gives way as soon as the reader changes a field. */
function showLesson() {
  const lesson = byId("lesson");
  const isShown = currentPreset !== null && isPresetUnchanged();
  // The fields must not move up while the reader is typing in one.
  lesson.style.minHeight = isShown || currentPreset === null ? "" : `${lesson.offsetHeight}px`;
  lesson.classList.toggle("hint", !isShown);
  if (isShown) lesson.textContent = currentPreset.lesson;
  else lesson.textContent = currentPreset ? `Your own run. Press “${currentPreset.title}” to return to the lesson.` : "";
  for (const button of byId("presets").querySelectorAll("button")) {
    button.setAttribute("aria-current", isShown && button.value === currentPreset.name);
  }
}

/** Sets every field. A field that `settings` leaves out gets its default. */
function fillForm(settings) {
  for (const [name, defaultValue] of Object.entries(defaults)) {
    setControl(field(name), settings[name] ?? defaultValue);
  }
}

function setControl(control, value) {
  if (control.type === "checkbox") {
    control.checked = Boolean(value);
    return;
  }
  // An address may hold a choice that does not exist. It is added to the list, and so gets the server's message.
  if (control.matches("select") && ![...control.options].some((option) => option.value === value)) {
    control.add(new Option(value));
  }
  control.value = value;
}

/** Updates what follows from the fields and the preset without asking the server. */
function updateFormLook() {
  byId("second").hidden = !field("beside").checked;
  for (const list of form.querySelectorAll("select")) list.classList.toggle("same", list.value === "");
  showLesson();
  showFieldsOf(Object.hasOwn(classics, field("classic").value) ? classics[field("classic").value] : null);
}

/** Shows the fields of a classic array, or for null those of the Cholesky arrays. */
function showFieldsOf(classic) {
  for (const part of form.querySelectorAll(".for-cholesky")) part.hidden = classic !== null;
  for (const part of form.querySelectorAll(".for-classics")) part.hidden = !field("classic").value;
  for (const [index, operand] of form.querySelectorAll(".operand").entries()) {
    const label = classic?.labels[index];
    operand.hidden = label === undefined;
    operand.querySelector("span").textContent = label ?? "";
    // Not every browser can size a field to its text.
    const text = operand.querySelector("textarea");
    text.rows = text.value.split("\n").length;
  }
  for (const channels of [field("channels"), field(`channels${SECOND_RUN}`)]) {
    channels.parentElement.hidden = classic?.takesChannels === false && channels.value === "";
  }
}

/** Lets the reader choose only among the views that the runs have. */
function offerViews(views) {
  for (const option of field("view").options) option.disabled = !views.includes(option.value);
}

/**
 * Replaces the messages on the page with `errors`, each under the field that it is keyed by. `status` goes above the
 * player, unless a message without a field takes its place. With `reveal`, the page scrolls to the messages.
 */
function showErrors(errors, { status = "", reveal = false } = {}) {
  for (const note of form.querySelectorAll(".error")) note.remove();
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
  for (const [name, message] of Object.entries(errors)) {
    const control = field(name) ?? byId(name);
    // The field may be hidden, as that of the rows is if a file is dropped on a classic array.
    if (!control || control.closest("[hidden]")) {
      status = message;
      continue;
    }
    const note = makeElement("p", { id: `${name}-error`, className: "error", role: "alert", textContent: message });
    control.closest(".fields").after(note);
    control.setAttribute("aria-invalid", true);
    control.setAttribute("aria-describedby", note.id);
    if (reveal || control === document.activeElement) note.scrollIntoView({ block: "nearest" });
  }
  byId("status").textContent = status;
}

/** Shows a button for each row's flag. The buttons are reused, so that the one in use keeps the focus. */
function showFlags(flags) {
  const container = byId("flags");
  const buttons = container.children;
  while (buttons.length > flags.length) container.lastElementChild.remove();
  while (buttons.length < flags.length) {
    container.append(makeElement("button", { type: "button", value: buttons.length + 1 }));
  }
  for (const [index, flag] of flags.entries()) {
    const button = buttons[index];
    const direction = flag > 0 ? "update" : "downdate";
    button.className = direction;
    button.textContent = `${button.value} ${flag > 0 ? "+" : "−"}`;
    button.title = `Row ${button.value}: ${direction}`;
    button.ariaLabel = button.title;
  }
}
