// Asks the server for runs, and hands them to the player in its frame. Nothing is simulated here.
// This file comes last in one script, and starts the page. `RunReply` in _replies.py describes a run's reply.

/** After a key, the page waits this long for another before it asks for a run. */
const TYPING_PAUSE_MS = 50;
/** The browser gets this long to start saving a download. */
const DOWNLOAD_LIFETIME_MS = 60_000;

/** Every change of the settings is counted. A reply is shown only if there has been none since its request. */
let changeCount = 0;
let isRequestingRun = false;
let pauseTimer = 0;
let latestFile = null;
/** Each flip edits the text that the flip before it left, so flips wait for one another. */
let earlierFlips = Promise.resolve();

/** Posts a request, and gives the reply as `read` decodes it. Any failure gives `{ errors }`, for `showErrors`. */
async function post(path, body, read = (reply) => reply.json()) {
  const content = new Blob([body]);
  if (content.size > mostBytes) {
    return { errors: { rows: `The page's limit is ${mostBytes / 2 ** 20} MiB. Use less, or systolic run.` } };
  }
  try {
    const reply = await fetch(path, { method: "POST", body: content });
    if (reply.status >= 500) return { errors: { page: "That failed in systolic explore. Its terminal says why." } };
    return await (reply.ok ? read(reply) : reply.json());
  } catch {
    return { errors: { page: `systolic explore does not answer. Start it again with --port ${location.port}.` } };
  }
}

/** Takes note that the settings have changed, and asks for their run after `delay` milliseconds. */
function scheduleRun(delay = 0) {
  changeCount += 1;
  updateFormLook();
  document.body.setAttribute("aria-busy", true);
  clearTimeout(pauseTimer);
  pauseTimer = setTimeout(requestRuns, delay);
}

/** Follows an edit of a field. The player keeps its step, and the browser's history gets no new entry. */
function followEdit(delay = 0) {
  scheduleRun(delay);
  updateAddressSoon();
}

/** Fills the form for a preset or a file. The run plays from its start, and Back returns to the one before. */
function startProblem(preset, settings, warnings = []) {
  updateAddress();
  currentPreset = preset;
  fillForm(settings);
  showFileWarnings(warnings);
  openNextRunAfresh();
  scheduleRun();
  addEntry();
}

/** Follows the address, when the page opens and after Back or Forward. */
function followAddress() {
  changeEntry();
  openNextRunAfresh(readAddress());
  showFileWarnings([]);
  followEdit();
}

function showFileWarnings(warnings) {
  byId("file-warnings").textContent = warnings.join(" ");
}

/** Asks for runs until the latest settings are shown. It asks one at a time, so that quick typing leaves no queue. */
async function requestRuns() {
  if (isRequestingRun) return;
  isRequestingRun = true;
  try {
    let requestedChange;
    do {
      requestedChange = changeCount;
      const reply = await post(frame.hidden ? "run?whole" : "run", settingsForServer());
      if (requestedChange === changeCount) await showReply(reply);
    } while (requestedChange !== changeCount);
  } finally {
    isRequestingRun = false;
    document.body.setAttribute("aria-busy", false);
  }
}

async function showReply({ errors, player, command, n, flags, notes, figures, views, view }) {
  if (errors) {
    const prospect = frame.hidden ? "The player will start" : "This is the last run that worked. It will follow";
    showErrors(errors, { status: `${prospect} once the marked entry is right.` });
    await openWithoutRun();
    return;
  }
  showErrors({});
  showFlags(flags);
  field("n").placeholder = n ?? "";
  offerViews(views);
  byId("notes").textContent = notes.join(" ");
  byId("command").textContent = command;
  for (const [index, paragraph] of form.querySelectorAll(".figures").entries()) {
    paragraph.textContent = figures[index] ?? "";
  }
  await showInPlayer(player, view);
}

function choosePreset(name) {
  const preset = presetNamed(name);
  startProblem(preset, preset.settings);
}

/** Has the server rewrite a row's flag in the text. The reply is dropped if the reader has typed there meanwhile. */
async function flipFlag(row) {
  const rowsBefore = field("rows").value;
  const { errors, rows } = await post(`flip?row=${row}`, JSON.stringify({ rows: rowsBefore }));
  if (field("rows").value !== rowsBefore) return;
  if (errors) {
    showErrors(errors, { reveal: true });
    return;
  }
  field("rows").value = rows;
  followEdit();
}

/** Has the server read a file as rows. The reply is dropped if the reader has typed or opened other rows meanwhile. */
async function openFile(file) {
  const rowsBefore = field("rows").value;
  latestFile = file;
  const query = new URLSearchParams({ suffix: file.name.slice(file.name.lastIndexOf(".")) });
  const { errors, rows, warnings } = await post(`read?${query}`, file);
  if (file !== latestFile || field("rows").value !== rowsBefore) return;
  if (errors) {
    showErrors(errors, { reveal: true });
    return;
  }
  // A file has rows for a Cholesky array, which a classic array's settings would not fit.
  if (field("classic").value) startProblem(null, { rows }, warnings);
  else startProblem(currentPreset, { ...readSettings(), rows, n: "" }, warnings);
}

function acceptDroppedFiles(target) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    target.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") openFile(event.dataTransfer.files[0]);
    });
  }
}

/** Saves the file that a button names, with all that the player shows. */
async function download(button) {
  if (button.ariaDisabled === "true") return;
  const query = new URLSearchParams({ name: button.value });
  if (!frame.hidden) query.set("figure", JSON.stringify(frame.contentWindow.systolicPlayer.figure()));
  if (playerSettings.symbols) query.set("symbols", "");
  const requestedChange = changeCount;
  button.ariaDisabled = true;
  const reply = await post(`download?${query}`, settingsForServer(), (file) => file.blob());
  button.ariaDisabled = false;
  if (requestedChange === changeCount) showErrors(reply.errors ?? {}, { reveal: true });
  if (!reply.errors) saveBlob(reply, `systolic-${button.value}`);
}

function saveBlob(blob, fileName) {
  const link = makeElement("a", { href: URL.createObjectURL(blob), download: fileName });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_LIFETIME_MS);
}

async function copyCommand() {
  // Where the clipboard is refused, the text is left selected.
  getSelection().selectAllChildren(byId("command"));
  await navigator.clipboard?.writeText(byId("command").textContent).catch(() => {});
}

/** Calls `action` with the button that is clicked, which is the element of this id or lies inside it. */
function onButton(id, action) {
  byId(id).addEventListener("click", ({ target }) => {
    if (target.matches("button")) action(target);
  });
}

/** The data of a single run hold all its views, so another view needs no new run. */
function playerHasEveryView() {
  const isUpToDate = !frame.hidden && document.body.getAttribute("aria-busy") === "false";
  return isUpToDate && !field("beside").checked;
}

function bindControls() {
  onButton("presets", (button) => choosePreset(button.value));
  onButton("flags", (button) => {
    earlierFlips = earlierFlips.then(() => flipFlag(button.value));
  });
  onButton("download", download);
  onButton("copy", copyCommand);
  onButton("open", () => byId("file").click());
  byId("file").addEventListener("change", async ({ target }) => {
    if (target.files.length > 0) await openFile(target.files[0]);
    // Without this, choosing the same file again would not count as a change.
    target.value = "";
  });
  form.addEventListener("input", ({ target, inputType }) => {
    // Only typing has an input type. The file chooser is the one control without a name.
    if (target.name === "view" && playerHasEveryView()) switchView(target.value);
    else if (target.name) followEdit(inputType ? TYPING_PAUSE_MS : 0);
  });
  addEventListener("popstate", followAddress);
  acceptDroppedFiles(document);
}

function startPage() {
  document.documentElement.dataset.theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  addRunFields(byId("first"), { isSecond: false });
  addRunFields(byId("second"), { isSecond: true });
  for (const view of choices.view) field("view").add(new Option(view));
  addPresetButtons();
  bindControls();
  followAddress();
}

startPage();
