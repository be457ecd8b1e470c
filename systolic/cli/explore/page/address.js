// The page's address, which holds the form and what the player shows.

/** Safari refuses more than 100 changes of the address in 30 seconds, so the changes of so long a time make one. */
const ADDRESS_DELAY_MS = 400;
let addressTimer = null;
/** Each entry of the browser's history has a key as its state. This is the key of the entry that is shown. */
let entryKey = null;
/** By its key, the address that an entry was about to get when the reader left it. */
const unwrittenAddresses = new Map();

/** Gives the fragment that restores the page: the preset, the rows, each field off its default, and the step. */
function addressOfPage() {
  const parameters = new URLSearchParams();
  if (currentPreset) parameters.set("preset", currentPreset.name);
  for (const [name, value] of Object.entries(readSettings())) {
    if (name === "rows" || value !== defaults[name]) parameters.set(name, value);
  }
  const { step, play, symbols, present } = { ...playerSettings, ...nextOpening };
  // An address without a step plays from the start.
  if (!play) parameters.set("step", step);
  if (symbols) parameters.set("symbols", 1);
  if (present) parameters.set("present", 1);
  return `#${parameters}`;
}

/** Brings the address up to date in a moment. The browser's history gets no new entry. */
function updateAddressSoon() {
  addressTimer ??= setTimeout(updateAddress, ADDRESS_DELAY_MS);
}

function updateAddress() {
  cancelAddressUpdate();
  const address = addressOfPage();
  if (address !== location.hash) history.replaceState(entryKey, "", address);
}

function cancelAddressUpdate() {
  clearTimeout(addressTimer);
  addressTimer = null;
}

/** Gives the page as it is now a new entry in the browser's history. */
function addEntry() {
  entryKey = crypto.randomUUID();
  history.pushState(entryKey, "", addressOfPage());
}

/** Takes note that the browser has gone to another entry. Only the present entry's address can be written. */
function changeEntry() {
  if (addressTimer !== null) unwrittenAddresses.set(entryKey, addressOfPage());
  cancelAddressUpdate();
  entryKey = history.state ?? crypto.randomUUID();
  history.replaceState(entryKey, "", unwrittenAddresses.get(entryKey) ?? location.href);
  unwrittenAddresses.delete(entryKey);
}

/**
 * Fills the form from the address, and gives the player's settings that the address has. An address with rows is
 * complete. Any other takes what it lacks from its preset, or else from the first preset.
 */
function readAddress() {
  const parameters = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  currentPreset = presetNamed(parameters.preset);
  if ("rows" in parameters) {
    fillForm(parameters);
  } else {
    currentPreset ??= presets[0];
    fillForm({ ...currentPreset.settings, ...parameters });
  }
  const settings = { symbols: parameters.symbols === "1", present: parameters.present === "1" };
  return /^\d{1,9}$/.test(parameters.step) ? { ...settings, step: Number(parameters.step), play: false } : settings;
}
