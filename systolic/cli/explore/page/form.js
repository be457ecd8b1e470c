// The form's fields, their messages, and the address that holds them. No text is ever parsed as markup.
// "Settings" are the texts of all fields by their names, as the server takes them. _settings.py lists the names.

/**
 * What the server wrote into the page: the `defaults` of the settings, the `presets` (see `Preset` in _presets.py),
 * the `choices` of each list, and `mostBytes`, the size of the largest request that it takes.
 */
const { defaults, presets, choices, mostBytes } = JSON.parse(document.body.dataset.start);
/** The names of the second run's fields end in this. */
const SECOND_RUN = "2";
const form = byId("settings");
/** The preset whose lesson is shown, or null for the reader's own rows. */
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
  byId("lesson").textContent = currentPreset?.lesson ?? "";
  for (const button of byId("presets").children) {
    button.setAttribute("aria-current", button.value === currentPreset?.name);
  }
}

/** Gives the fragment of an address that restores the form: the preset, the rows, and each field off its default. */
function addressOfForm() {
  const parameters = new URLSearchParams();
  if (currentPreset) parameters.set("preset", currentPreset.name);
  for (const [name, value] of Object.entries(readSettings())) {
    if (name === "rows" || value !== defaults[name]) parameters.set(name, value);
  }
  return `#${parameters}`;
}

/** An address with rows is complete. Any other takes what it lacks from its preset, or else from the first preset. */
function fillFormFromAddress() {
  const parameters = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  currentPreset = presetNamed(parameters.preset);
  if ("rows" in parameters) {
    fillForm(parameters);
  } else {
    currentPreset ??= presets[0];
    fillForm({ ...currentPreset.settings, ...parameters });
  }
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
    if (!control) {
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
