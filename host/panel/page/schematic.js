
/** The circuit: bridges, windings, contactors and sensors, and the faults in them. */
class Schematic {
  static KINDS = ["open", "short", "stuck-off", "stuck-on"];
  static SIZED = new Map([["offset", 0.1], ["gain", 0.8]]); // a value to start from

  #plant;
  #possible;
  #kind = Schematic.KINDS[0];
  #faults = new Map();
  #values = new Map();
  #devices = new Map();
  #switches = [];
  #voltages = [];

  constructor(plant) {
    this.#plant = plant;
    this.#possible = new Map(plant.devices);
    const buttons = Schematic.KINDS.map((kind) =>
      addButton(byId("kinds"), "", kind, () => {
        this.#kind = kind;
        for (const each of buttons) each.setAttribute("aria-pressed", each.textContent === kind);
      }),
    );
    buttons[0].click();
    byId("mend-all").addEventListener("click", async () => {
      for (const device of [...this.#faults.keys()]) await command("mend", { device });
    });
    for (const load of plant.loads) {
      this.#addBridge(load.bridges[0]);
      this.#addLoad(load);
      load.bridges.slice(1).forEach((bridge) => this.#addBridge(bridge));
    }
    const others = [...this.#possible.keys()].filter((name) => !this.#devices.has(name));
    for (const [part, names] of grouped(others, partOf)) {
      const bar = this.#heading(part || "Sensors", "");
      for (const name of names) this.#makeDevice(add(bar, "button", "chip", lastOf(name)), name);
    }
  }

  update(state) {
    [this.#faults, this.#values] = [new Map(state.faults), new Map(state.values)];
    const [gates, moved, newest] = [state.gates, state.switches, state.newest].map((list) => new Map(list));
    for (const [name, element] of this.#devices) {
      const fault = this.#faults.get(this.#culprit(name)) ?? "";
      const shown = { fault, gate: gates.get(name) ?? "" };
      if (element.dataset.fault !== fault) {
        element.setAttribute("aria-pressed", !!fault);
        this.#setTip(element, fault ? `${name} is ${fault}: click to mend` : name);
      }
      for (const [key, value] of Object.entries(shown)) {
        if (element.dataset[key] !== value) element.dataset[key] = value;
      }
    }
    byId("mend-all").disabled = !this.#faults.size;
    for (const { kind, inputs, button, word } of this.#switches) {
      const position = Schematic.#position(kind, inputs.map((name) => moved.get(name) === "on"));
      setText(word, position);
      button.dataset.position = position;
    }
    for (const [signal, text] of this.#voltages) {
      setText(text, Number.isFinite(newest.get(signal)) ? `${newest.get(signal).toFixed(0)} V` : "");
    }
  }

  static #position(kind, operated) {
    if (kind === "front-leg") return [..."PN"].filter((_, k) => operated[k]).join("+") || "O";
    return operated[0] === ["breaker", "fuse"].includes(kind) ? "open" : "closed";
  }

  /** The device itself, or its whole leg if only that is broken. */
  #culprit(name) {
    return this.#faults.has(name) || !this.#faults.has(partOf(name)) ? name : partOf(name);
  }

  #heading(name, about) {
    const bar = add(byId("schematic"), "div", "bar part");
    add(bar, "b", "", name);
    if (about) add(bar, "span", "faint", about);
    return bar;
  }

  #addBridge(bridge) {
    const { name, leg, bus, half } = bridge;
    this.#addSwitches(this.#heading(name, `${leg} on ${bus}${half ? `, ${half} half` : ""}`), name);
    const device = (group, name) => this.#makeDevice(group, name);
    const drawing = new BridgeDrawing(byId("schematic"), bridge, this.#plant.phases, device);
    this.#voltages.push(...drawing.voltages);
  }

  #addLoad({ name, kind, bridges }) {
    const bar = this.#heading(name, `${kind}, ${bridges.length > 1 ? "between both" : "in star"}`);
    const { phases } = this.#plant;
    const svg = draw(bar, "svg", { class: "end", width: 76 * phases.length, height: 26 });
    phases.forEach((phase, k) => {
      const group = draw(svg, "g");
      label(group, 76 * k + 14, 14, phase);
      drawSymbol(group, "winding", `translate(${76 * k + 48} 14)`);
      this.#makeDevice(group, `${name}.${phase}`);
    });
    this.#addSwitches(bar, name);
  }

  #addSwitches(bar, place) {
    const own = this.#plant.switches.filter((each) => each.place === place);
    const list = own.length && add(bar, "span", "bar end");
    for (const { name, kind, inputs } of own) {
      const button = addButton(list, "chip contact", "", () => this.#operate(name, kind));
      button.title = `Move ${name} by hand. The controller's pin moves it too.`;
      add(button, "span", "", `${name} ${kind}`);
      const icon = draw(button, "svg", { width: 24, height: 14 });
      draw(icon, "path", { d: "M0 10H6M18 10H24" });
      draw(icon, "path", { class: "blade", d: "M6 10H19" });
      this.#switches.push({ kind, inputs, button, word: add(button, "b") });
    }
  }

  #operate(name, kind) {
    const [key, round] = kind === "front-leg" ? ["position", ['"O"', '"P"', '"N"']] : ["closed", ["false", "true"]];
    const now = round.indexOf(this.#values.get(`${name}.${key}`));
    command("set", { name: `${name}.${key}`, value: round[(now + 1) % round.length] });
  }

  #setTip(element, text) {
    if (element instanceof SVGElement) (element.querySelector("title") ?? draw(element, "title")).textContent = text;
    else element.title = text;
  }

  #makeDevice(element, name) {
    this.#devices.set(name, element);
    element.classList.add("device");
    for (const [key, value] of [["role", "button"], ["tabindex", 0], ["aria-label", name]]) {
      element.setAttribute(key, value);
    }
    const toggle = () => {
      if (this.#faults.has(this.#culprit(name))) command("mend", { device: this.#culprit(name) });
      else if (this.#possible.get(name).includes(this.#kind)) command("break", { device: name, fault: this.#kind });
      else this.#offerFaults(element, name);
    };
    element.addEventListener("click", toggle);
    element.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      toggle();
    });
    element.addEventListener("contextmenu", (event) => {
      event.preventDefault();
      // Where the menu is asked for as the button goes down, its release would close a popover.
      const offer = () => setTimeout(() => this.#offerFaults(element, name));
      if (event.buttons) addEventListener("pointerup", offer, { once: true });
      else offer();
    });
  }

  #offerFaults(element, device) {
    const menu = byId("faults");
    menu.replaceChildren();
    add(menu, "b", "", device);
    for (const fault of this.#possible.get(device)) {
      const form = add(menu, "form", "bar");
      add(form, "button", "", fault);
      const size = Schematic.SIZED.has(fault) ? add(form, "input") : null;
      const value = Schematic.SIZED.get(fault);
      if (size) Object.assign(size, { type: "number", step: "any", required: true, value, ariaLabel: fault });
      form.addEventListener("submit", (event) => {
        event.preventDefault();
        menu.hidePopover();
        command("break", { device, fault, value: size?.valueAsNumber });
      });
    }
    menu.showPopover();
    placeUnder(menu, element);
    menu.querySelector("button").focus();
  }
}
