// The panel about the selected cell in the current step: what it reads, holds, works out and writes.

/** A program with more equations than this has its working folded away. */
const MOST_EQUATIONS = 10;
/** In such a program, a result whose template has more letters than this is folded away too. */
const LONGEST_UNFOLDED = 60;
const NO_BREAK_SPACE = "\u00a0";

/** Says whether an equation of a long program stays on view. Requirements do, and so do short results such as r′. */
function staysOnView({ name, template }) {
  if (!name) return true;
  return name.endsWith("′") && template.length <= LONGEST_UNFOLDED;
}

/** Splits a long program's equations into groups. Each is one equation that stays on view, or all between two such. */
function groupEquations(equations) {
  const groups = [];
  let working = null;
  for (const equation of equations) {
    if (staysOnView(equation)) {
      groups.push([equation]);
      working = null;
    } else if (working === null) {
      working = [equation];
      groups.push(working);
    } else {
      working.push(equation);
    }
  }
  return groups;
}

/** Splits a template into its `opening` text and its `operands`, each a `name` with the text `before` and `after`. */
function parseTemplate(template) {
  // A choice gets brackets, so that the "= result" after it does not seem to belong to its last branch.
  const bracketed = template.includes(", else ") ? `(${template})` : template;
  // Texts and names alternate here, and both ends are texts.
  const pieces = bracketed.split(/\{([^}]*)\}/);
  const operands = [];
  for (let index = 1; index < pieces.length; index += 2) {
    operands.push({ before: pieces[index - 1], name: pieces[index], after: pieces[index + 1] });
  }
  return { opening: pieces[0], operands };
}

/** Says whether a number needs brackets in the place of an operand, as in 0.8 · (−7), (1e−5)² or 2 · (1 + 3i). */
function needsBrackets(numberText, { before, name, after }, template) {
  const isComplex = numberText.includes(" ");
  const isEnclosed = /[(|]$/.test(before) && /^[)|]/.test(after);
  const standsAlone = template === `{${name}}`;
  if (isComplex && !isEnclosed && !standsAlone) return true;
  if (after.startsWith("²")) return /[−e]/.test(numberText);
  const comesFirst = before === "" || before.endsWith("(");
  return numberText.startsWith("−") && !comesFirst;
}

/** Writes a value with five digits, or with all of them if the reader has asked for that. */
function inspectedText(value) {
  return valueText(value, byId("digits").checked ? exactText : roundedText);
}

/** Makes the element of a number. Its `role` in the firing becomes a class, and its tooltip has every digit. */
function numberElement({ role, name, value }) {
  const node = element("span", `number ${role}`, inspectedText(value));
  node.title = valueText(value, exactText);
  node.dataset.name = name;
  return node;
}

/** Makes a table from lists of elements by their headings. An empty list gets no row. */
function valueTable(listsByHeading) {
  const table = element("table", "");
  for (const [heading, nodes] of Object.entries(listsByHeading)) {
    if (nodes.length > 0) table.append(element("tr", "", element("th", "", heading), element("td", "", ...nodes)));
  }
  return table;
}

/** Gives the end of a sentence about a firing, such as ", step 2 of 3". It is empty for a firing of one step. */
function progressText(firing, step) {
  const { latency } = firing.program;
  return latency > 1 ? `, step ${step - firing.step + 1} of ${latency}` : "";
}

class Inspector {
  #run;
  /** The summaries of the folds that the reader has opened. They stay open from step to step. */
  #openFolds = new Set();

  /** Makes the panel about another run. */
  setRun(run) {
    this.#run = run;
  }

  draw(step, selection) {
    const hasCell = selection.cell !== null;
    byId("help").hidden = hasCell;
    byId("details").replaceChildren(...(hasCell ? this.#details(step, selection) : []));
  }

  #details(step, selection) {
    const run = this.#run;
    const cellIndex = selection.cell;
    const cell = run.cells[cellIndex];
    const underWay = run.firingsUnderWay(cellIndex, step);
    const activity = { ...run.at(step).cells[cellIndex] };
    if (activity.active) activity.firing = selectedFiring(run, selection, step);

    const headline = element("p", activity.active ? toneOf(activity) : "", this.#headline(cell, activity, step));
    headline.id = "doing";
    if (underWay.length > 1) headline.append(` It has ${underWay.length} firings under way.`);
    const details = [headline];
    if (activity.active && activity.firing.overflows > 0) {
      const operations = countOf(activity.firing.overflows, "operation");
      details.push(element("p", "overflow failed", `Overflow in ${operations} of this firing.`));
    }
    if (activity.active) {
      details.push(...this.#firingDetails(activity.firing));
    } else {
      const channel = selection.channel ?? activity.channel;
      details.push(valueTable({ Registers: this.#registerElements(cellIndex, channel, step) }));
    }
    const lostDigits = run.lostDigits(cellIndex, selection.channel ?? activity.channel, step);
    if (lostDigits !== null) {
      const loss = `Against float64 it has lost ${lostDigits.toFixed(1)} of ${run.lost.most.toFixed(1)} digits.`;
      details.splice(1, 0, element("p", "loss", loss));
    }
    if (run.view === "processors") details.push(...this.#processorDetails(run.processors[cellIndex], underWay, step));
    if (run.channels > 1 && cell.registerNames.length > 0) {
      details.push(this.#fold("The registers of every channel", () => [this.#channelTable(cellIndex, step)]));
    }
    return details;
  }

  /** Says in a sentence what the cell or the processor is doing. */
  #headline({ name, processor }, { state, firing }, step) {
    const isProcessor = this.#run.view === "processors";
    const subject = isProcessor ? `Processor ${processor}` : `Cell ${name}`;
    if (firing === null) return `${subject} is idle.`;
    const served = isProcessor ? ` as cell ${firing.cellName}` : "";
    if (state === "idle") return `${subject} is idle. It last fired in step ${countText(firing.step)}${served}.`;
    const row = this.#rowText(firing);
    if (state === "waiting") {
      const start = countText(firing.step);
      return `${subject} is ready for ${row}, and waits until step ${start} for processor ${firing.processor}.`;
    }
    const { kind, operation, flag, failure } = firing.program;
    const flaggedRow = flag === null ? row : `${row} (${this.#run.flagNames.get(flag)})`;
    if (failure) return `${subject} fails on ${flaggedRow}${served}: ${failure}.`;
    const where = isProcessor || firing.processor === null ? served : ` on processor ${firing.processor}`;
    return `${subject}, ${kind}, runs ${operation} for ${flaggedRow}${where}${progressText(firing, step)}.`;
  }

  #rowText({ row }) {
    return this.#run.rows.get(row)?.label ?? `row ${row}`;
  }

  /** Says how much a processor does, and lists what is in its pipeline if that is more than the headline tells. */
  #processorDetails({ cells, utilization }, underWay, step) {
    const load = `It serves ${countOf(cells.length, "cell")}, and is busy in ${percentText(utilization)} of the steps.`;
    const details = [element("p", "load", load)];
    if (underWay.length > 1) {
      const lineOf = (firing) => `Cell ${firing.cellName}, ${this.#rowText(firing)}${progressText(firing, step)}`;
      details.push(this.#fold("Its pipeline", () => underWay.map((firing) => element("div", "", lineOf(firing)))));
    }
    return details;
  }

  #registerElements(cellIndex, channel, step) {
    const values = this.#run.registers(cellIndex, channel, step);
    const names = this.#run.cells[cellIndex].registerNames;
    return values.map((value, index) => this.#namedValue({ role: "register", name: names[index], value }));
  }

  #channelTable(cellIndex, step) {
    const registersByHeading = {};
    for (let channel = 1; channel <= this.#run.channels; channel++) {
      registersByHeading[`Channel ${channel}`] = this.#registerElements(cellIndex, channel, step);
    }
    return valueTable(registersByHeading);
  }

  /** Gives the table of a firing's inputs, registers and outputs, and then its equations. */
  #firingDetails(firing) {
    const { program } = firing;
    const { values, after, outputs } = this.#run.valuesOf(firing);
    const registerChange = (name) => {
      const node = this.#namedValue({ role: "before", name, value: values.get(name) });
      if (!program.failure) node.append(" → ", numberElement({ role: "after", name, value: after.get(name) }));
      return node;
    };
    const table = valueTable({
      Inputs: program.inputs.map((name) => this.#namedValue({ role: "input", name, value: values.get(name) })),
      Registers: program.after.map(registerChange),
      Outputs: program.outputs.map((name) => this.#namedValue({ role: "output", name, value: outputs.get(name) })),
    });
    return [table, ...this.#equationList(program, values)];
  }

  #equationList({ equations, omitted, failure }, values) {
    if (omitted) return [`${omitted} equations are left out. Pick fewer steps to see them.`];
    const lineOf = (equation) => {
      if (equation.name) return this.#assignmentLine(equation, values);
      // The equations of a firing that failed end with the requirement that it did not meet.
      const failed = Boolean(failure) && equation === equations.at(-1);
      return this.#requirementLine(equation, values, { failed });
    };
    if (equations.length <= MOST_EQUATIONS) return equations.map(lineOf);
    return groupEquations(equations).map((group) => {
      if (group.length === 1) return lineOf(group[0]);
      const first = this.#symbolText(group[0].name);
      const last = this.#symbolText(group.at(-1).name);
      return this.#fold(`${group.length} equations, from ${first} to ${last}`, () => group.map(lineOf));
    });
  }

  /** Makes a line such as "needs radicand > 0: 12.3 > 0 ✓". */
  #requirementLine({ template }, values, { failed }) {
    const line = element("div", failed ? "equation failed" : "equation");
    line.append("needs ", this.#inSymbols(template));
    line.append(": ", this.#inNumbers(template, values));
    line.append(" ", element("span", "result", failed ? "✗ false" : "✓"));
    return line;
  }

  /** Makes a line such as "y = c · x = 0.6 · 5 = 3". The numbers are left out if they would only repeat the result. */
  #assignmentLine({ name, template }, values) {
    const numbers = this.#inNumbers(template, values);
    const result = numberElement({ role: "result", name, value: values.get(name) });
    const evaluation = element("span", "rest");
    if (numbers.textContent !== result.textContent) evaluation.append(`=${NO_BREAK_SPACE}`, numbers);
    evaluation.append(` =${NO_BREAK_SPACE}`, result);
    return element("div", "equation", this.#symbol(name), " = ", this.#inSymbols(template), " ", evaluation);
  }

  #inSymbols(template) {
    const { opening, operands } = parseTemplate(template);
    const node = element("span", "symbols", opening);
    for (const { name, after } of operands) node.append(this.#symbol(name), after);
    return node;
  }

  #inNumbers(template, values) {
    const { opening, operands } = parseTemplate(template);
    let text = opening;
    for (const operand of operands) {
      const number = inspectedText(values.get(operand.name));
      text += needsBrackets(number, operand, template) ? `(${number})` : number;
      text += operand.after;
    }
    return element("span", "number worked", text);
  }

  /** Spells a name with its Greek letter if it has one, and keeps its primes. */
  #symbolText(name) {
    return name.replace(/^[^′]+/, (stem) => this.#run.greek.get(stem) ?? stem);
  }

  #symbol(name) {
    return element("var", "", this.#symbolText(name));
  }

  #namedValue({ role, name, value }) {
    return element("span", "value", this.#symbol(name), " = ", numberElement({ role, name, value }));
  }

  /** Makes a part that the reader can open. `makeContents` gives its elements, and is not called until then. */
  #fold(summary, makeContents) {
    const fold = element("details", "", element("summary", "", summary));
    const fillIfOpen = () => {
      const hasOnlySummary = fold.children.length === 1;
      if (fold.open && hasOnlySummary) fold.append(...makeContents());
    };
    fold.open = this.#openFolds.has(summary);
    fold.addEventListener("toggle", () => {
      if (fold.open) this.#openFolds.add(summary);
      else this.#openFolds.delete(summary);
      fillIfOpen();
    });
    fillIfOpen();
    return fold;
  }
}
