// The panel that shows the factor as a matrix: R becoming U, with the entries that are worked on in this step.

class MatrixPanel {
  #onPick;
  #run;
  /** The button that shows each entry of the factor. */
  #buttons = new Map();

  /** `onPick` is called with the cell of an entry that is clicked. */
  constructor({ onPick }) {
    this.#onPick = onPick;
  }

  /** Makes the panel about another run. It is hidden if that run has no factor, or one too large to show. */
  setRun(run) {
    const entries = (run.factor?.entries ?? []).filter((entry) => entry.values !== null);
    this.#run = run;
    this.#buttons = new Map(entries.map((entry) => [entry, this.#makeButton(entry)]));
    byId("matrix").hidden = entries.length === 0;
    byId("matrix-note").textContent = run.factor?.note ?? "";
    byId("entries").replaceChildren(...this.#buttons.values());
  }

  draw(step, selection) {
    const channel = selection.channel ?? 1;
    const showsSymbols = byId("symbols").checked;
    byId("matrix-channel").textContent = this.#run.channels > 1 ? `, channel ${channel}` : "";
    byId("entries").classList.toggle("symbols", showsSymbols);
    for (const [entry, button] of this.#buttons) {
      const isNew = this.#run.isNew(entry, channel, step);
      const symbol = isNew ? entry.newSymbol : entry.oldSymbol;
      const tone = this.#toneOfWork(entry, channel, step);
      button.textContent = showsSymbols ? symbol : this.#numberText(entry, channel, step);
      button.className = tone === null ? "number" : `number at-work ${tone}`;
      button.classList.toggle("new", isNew);
      button.setAttribute("aria-pressed", entry.cell === selection.cell);
    }
  }

  #makeButton({ row, column, cell }) {
    const button = element("button", "number");
    button.style.gridArea = `${row} / ${column}`;
    button.title = `Entry (${row}, ${column}), in cell ${this.#run.cells[cell].name}`;
    button.addEventListener("click", () => this.#onPick(cell));
    return button;
  }

  /** A dot stands for an entry that does not pass through the linear array in the steps that are shown. */
  #numberText(entry, channel, step) {
    const [value] = inForce(entry.values[channel - 1], step).values;
    if (value === undefined) return "·";
    const lines = valueLines("", value);
    return lines.map((line) => line.number).join("\n");
  }

  /** Gives the tone of the firing that works on an entry in this step, or null if there is none. */
  #toneOfWork(entry, channel, step) {
    const run = this.#run;
    for (const { index, row, program } of run.firingsUnderWay(entry.cell, step)) {
      if (run.factor.rowOfFiring[index] === entry.row && run.channelOf(row) === channel) {
        return program.failure ? "failed" : TONES[program.flag];
      }
    }
    return null;
  }
}
