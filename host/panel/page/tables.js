
/** The keys that may change during a run. Each is typed as in a scenario file. */
class Settings {
  #fields = new Map();
  #values = new Map();

  constructor({ settings }) {
    for (const { part, usual, keys } of settings) {
      const group = add(byId("settings"), "details");
      group.open = usual;
      add(group, "summary", "", part);
      const list = add(group, "div", "keys");
      for (const [name, unit] of keys) this.#addField(list, name, name.slice(part.length + 1), unit);
    }
  }

  update(state) {
    this.#values = new Map(state.values);
    for (const [name, input] of this.#fields) {
      const value = this.#values.get(name)?.replace(/\.0\b/g, "");
      if (!input.classList.contains("edited") && input.value !== value) input.value = value;
    }
  }

  #addField(group, name, words, unit) {
    const form = add(group, "form");
    const row = add(form, "label", "setting");
    add(row, "span", "", words).title = name;
    const input = Object.assign(add(row, "input"), { ariaLabel: name, spellcheck: false });
    add(row, "span", "faint", unit);
    const problem = add(form, "div", "problem");
    const settle = () => {
      input.classList.remove("edited");
      problem.textContent = "";
    };
    const send = async (event) => {
      event.preventDefault();
      const value = input.value.trim();
      if (!value) settle();
      if (!input.classList.contains("edited") || value === input.dataset.sent) return;
      input.dataset.sent = value;
      try {
        await ask("set", { name, value });
        settle();
      } catch (refusal) {
        problem.textContent = refusal.message;
      }
    };
    input.addEventListener("input", () => {
      input.classList.add("edited");
      delete input.dataset.sent;
    });
    input.addEventListener("keydown", ({ key }) => key === "Escape" && settle());
    input.addEventListener("blur", send);
    form.addEventListener("submit", send);
    this.#fields.set(name, input);
  }
}

/** Flags first, and then the events from the newest back. */
class Notes {
  #shown;

  update({ notes, rowsLost }) {
    const now = JSON.stringify([notes, rowsLost]);
    if (now === this.#shown) return;
    this.#shown = now;
    const [flags, events] = ["flag", "event"].map((kind) => notes.filter((note) => note.kind === kind));
    Object.assign(byId("flag-count"), { textContent: flags.length, hidden: !flags.length });
    byId("notes").replaceChildren();
    if (!flags.length) add(byId("notes"), "div", "faint", "No flag is raised.");
    if (rowsLost) add(byId("notes"), "div", "problem", `${rowsLost} rows were lost: raise record.every.`);
    for (const { at, kind, label } of [...flags, ...events.reverse()]) {
      const row = add(byId("notes"), "div", `note ${kind}`);
      add(row, "span", "faint", `${at.toFixed(6)} s`);
      add(row, "span", "", label);
    }
  }
}

class PwmTable {
  static INTERVAL = 300; // ms; faster figures cannot be read

  #rows = new Map();
  #read = -Infinity;

  async update(state) {
    if (performance.now() - this.#read < PwmTable.INTERVAL) return;
    this.#read = performance.now();
    const states = new Map(state.gates);
    for (const { gate, period, duty, dead_time } of await ask("pwm")) {
      if (!this.#rows.has(gate)) {
        const row = add(byId("pwm"), "tr");
        this.#rows.set(gate, [gate, "", "", ""].map((text) => add(row, "td", "", text)));
      }
      const [name, ...cells] = this.#rows.get(gate);
      name.dataset.gate = states.get(gate);
      const figures = [
        period ? format(1 / period, "Hz", 3) : "–",
        duty === null ? "–" : `${(100 * duty).toFixed(1)} %`,
        format(dead_time ?? NaN, "s", 3),
      ];
      cells.forEach((cell, k) => setText(cell, figures[k]));
      cells[1].style.setProperty("--share", `${100 * duty}%`);
    }
  }
}
