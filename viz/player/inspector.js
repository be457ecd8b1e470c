// The selected cell in the current step: what it reads, holds, works out and writes.

class Inspector {
  constructor(run) {
    this.run = run;
  }

  draw(step, index) {
    byId("help").hidden = index !== null;
    if (index === null) return byId("details").replaceChildren();
    const cell = this.run.cells[index];
    const now = this.run.at(step).cells[index];
    const doing = element("p", now.active ? toneOf(now) : "", this.#doing(cell, now, step));
    doing.id = "doing";
    const held = cell.registers.map((name, at) => this.#value("register", name, now.registers[at]));
    const rest = now.active ? this.#firing(now) : [this.#table({ Registers: held })];
    byId("details").replaceChildren(doing, ...rest);
  }

  #doing({ name, processor }, { state, firing }, step) {
    const cell = `Cell ${name}`;
    if (state === "idle") return `${cell} is idle.${firing ? ` It last fired in step ${grouped(firing.step)}.` : ""}`;
    const row = this.run.rowLabels.get(firing.row) ?? `row ${firing.row}`;
    if (state === "waiting") {
      return `${cell} is ready for ${row}, and waits until step ${grouped(firing.step)} for processor ${processor}.`;
    }
    const { kind, operation, flag, latency, failure } = firing.program;
    const subject = flag === null ? row : `${row} (${TONES[flag]})`;
    if (failure) return `${cell} fails on ${subject}: ${failure}.`;
    const where = processor === null ? "" : ` on processor ${processor}`;
    const progress = latency > 1 ? `, step ${step - firing.step + 1} of ${latency}` : "";
    return `${cell}, ${kind}, runs ${operation} for ${subject}${where}${progress}.`;
  }

  #firing({ index, firing: { program } }) {
    const { values, after, outputs } = this.run.numbersOf(index);
    const table = this.#table({
      Inputs: program.inputs.map((name) => this.#value("input", name, values.get(name))),
      Registers: [...after].map(([name, value]) => {
        const shown = this.#value("before", name, values.get(name));
        if (!program.failure) shown.append(" → ", this.#number(value, "after", name));
        return shown;
      }),
      Outputs: [...outputs].map(([name, value]) => this.#value("output", name, value)),
    });
    const last = program.equations.at(-1);
    const failed = (equation) => Boolean(program.failure) && equation === last && !equation.name;
    return [table, ...program.equations.map((equation) => this.#equation(equation, values, failed(equation)))];
  }

  #table(groups) {
    const rows = Object.entries(groups)
      .filter(([, values]) => values.length)
      .map(([heading, values]) => element("tr", "", element("th", "", heading), element("td", "", ...values)));
    return element("table", "", ...rows);
  }

  #symbol(name) {
    const { greek } = this.run;
    const lettered = (stem) => (Object.hasOwn(greek, stem) ? greek[stem] : stem);
    return element("var", "", name.replace(/^[^′]+/, lettered));
  }

  #text(value) {
    return byId("digits").checked ? exact(value) : rounded(value);
  }

  #number(value, role, name) {
    const shown = element("span", `number ${role}`, this.#text(value));
    shown.title = exact(value);
    shown.dataset.name = name;
    return shown;
  }

  #value(role, name, value) {
    return element("span", "value", this.#symbol(name), " = ", this.#number(value, role, name));
  }

  #equation({ name, template }, values, failed) {
    // The odd parts are the names that stood in braces.
    const parts = (template.includes(", else ") ? `(${template})` : template).split(/\{([^}]*)\}/);
    const symbols = element("span", "symbols", ...parts.map((part, at) => (at % 2 ? this.#symbol(part) : part)));
    const filled = parts.map((part, at) => {
      if (at % 2 === 0) return part;
      const text = this.#text(values.get(part));
      const squared = parts[at + 1].startsWith("²");
      const leading = parts[at - 1] === "" || parts[at - 1].endsWith("(");
      return (squared ? /[−e]/.test(text) : text.startsWith("−") && !leading) ? `(${text})` : text;
    });
    const worked = element("span", "number worked", filled.join(""));
    const line = element("div", failed ? "equation failed" : "equation");
    if (!name) {
      line.append("needs ", symbols, ": ", worked, " ", element("span", "result", failed ? "✗ false" : "✓"));
    } else {
      const result = this.#number(values.get(name), "result", name);
      const trivial = worked.textContent === result.textContent;
      const rest = element("span", "rest", ...(trivial ? [] : ["=\u00a0", worked]), " =\u00a0", result);
      line.append(this.#symbol(name), " = ", symbols, " ", rest);
    }
    return line;
  }
}
