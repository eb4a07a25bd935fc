
/** The scope. The server keeps the rows; this decides which stretch of them to show. */
class Scope {
  static BEFORE = 0.2; // of the screen, left of the trigger
  static SLOW = 0.4; // seconds of wall time; a longer sweep is drawn as it grows
  static ON_FAULT = ""; // among the sources; no signal has this name

  #plant;
  #units;
  #chosen;
  #plots;
  #state = null;
  #since = 0; // the trigger has been tried up to this time
  #fired = null; // the time of a trigger whose sweep is not complete yet
  #lastSweep = 0; // the time up to which the last triggered sweep went
  #origin = 0; // the plant time at the axis's zero
  #triggered = false; // what is on show
  #held = null; // while paused: { held, time, notes }
  #wantsPause = null; // the view to pause on
  #stale = true;
  #arranging = false;

  constructor(plant) {
    this.#plant = plant;
    this.#units = new Map(plant.signals);
    const panes = [...grouped(this.#units.keys(), (name) => this.#units.get(name)).values()];
    this.#chosen = new Set(panes.slice(0, 4).flatMap((names) => names.slice(0, 4)));
    this.#plots = new Waveforms(byId("waveforms"), { height: 72, steady: true });
    this.#buildPicker();
    this.#buildControls();
  }

  get #span() {
    return +byId("span").value;
  }

  get #onFault() {
    return byId("source").value === Scope.ON_FAULT;
  }

  /** From the axis's zero, the ends of the screen. */
  #screen(triggered = this.#triggered) {
    const before = triggered ? Scope.BEFORE : 1;
    return [-before * this.#span, (1 - before) * this.#span];
  }

  /** One round of questions to the server. Controls only leave wishes here, so none can cross. */
  async update(state) {
    const isNewRun = state.run !== this.#state?.run;
    const hasMoved = isNewRun || state.time !== this.#state.time || state.status !== this.#state.status;
    this.#state = state;
    if (isNewRun) this.#arm(0);
    if (isNewRun && !this.#held) this.#triggered = false;
    const wasStale = this.#stale;
    this.#stale = false;
    if (this.#wantsPause) await this.#pause();
    else if (this.#held && wasStale) await this.#showHeld();
    else if (!this.#held && (hasMoved || wasStale)) await this.#follow(wasStale);
  }

  #arm(since = this.#state?.time ?? 0) {
    [this.#since, this.#lastSweep, this.#fired, this.#stale] = [since, since, null, true];
  }

  async #follow(mustDraw) {
    const { time, speed, status } = this.#state;
    const [mode, span] = [byId("mode").value, this.#span];
    const after = (1 - Scope.BEFORE) * span;
    if (mode !== "off" && this.#fired === null) {
      const found = await this.#nextTrigger(mode === "single" ? 0 : time - after);
      if (this.#stale) return; // a control was moved meanwhile
      this.#fired = found;
      // A fault's note may come later than its rows.
      if (!this.#onFault) this.#since = Math.max(this.#since, time);
    }
    const fired = this.#fired;
    const isQuiet = time - this.#lastSweep > Math.max(2 * span, 0.3 * speed);
    if (fired !== null) {
      const isComplete = time >= fired + after || ["ended", "failed"].includes(status);
      const isSlow = after > Scope.SLOW * (this.#state.speedReached ?? speed);
      if (isComplete || isSlow || mustDraw) await this.#showLive(fired, true);
      if (!isComplete || this.#stale) return;
      this.#fired = null;
      this.#since = this.#lastSweep = fired + after;
      if (mode === "single") this.#wantsPause = this.#screen();
    } else if (!this.#triggered || (mode === "auto" && isQuiet) || status === "failed") {
      await this.#showLive(time, false);
    } else if (mustDraw) {
      await this.#showLive(this.#origin, true);
    }
  }

  async #nextTrigger(by) {
    if (this.#onFault) return this.#state.faultTimes.find((at) => at >= this.#since) ?? null;
    const signal = byId("source").value;
    return ask("edge", {
      signal,
      level: this.#units.has(signal) ? +byId("level").value : 0.5,
      falling: byId("edge").value === "falling",
      span: this.#span,
      since: this.#since,
      by,
    });
  }

  async #showLive(origin, triggered) {
    const range = this.#screen(triggered);
    const picture = await this.#fetch(origin, range, this.#state.notes);
    if (this.#wantsPause || this.#stale) return; // the user has asked for something else
    [this.#origin, this.#triggered] = [origin, triggered];
    this.#plots.show({ ...picture, range });
    const isWaiting = !triggered && byId("mode").value !== "off";
    this.#caption(triggered ? "Triggered" : isWaiting ? "Waiting for a trigger" : "Rolling");
  }

  async #pause() {
    this.#held = { ...(await ask("hold")), notes: this.#state.notes };
    const view = this.#wantsPause;
    this.#wantsPause = null;
    this.#showPaused();
    await this.#showHeld(view);
  }

  async #showHeld(newView) {
    const { held, time, notes } = this.#held;
    const [start, stop] = newView ?? this.#plots.view;
    const margin = (stop - start) / 2; // there is something to see while a pan goes on
    const [picture, within] = await Promise.all([
      this.#fetch(this.#origin, [start - margin, stop + margin], notes, held, 2),
      this.#fetch(this.#origin, [start, stop], notes, held, 0),
    ]).catch((problem) => {
      if (problem.status === 400) this.#resume();
      throw problem;
    });
    if (held !== this.#held?.held) return;
    picture.panes.forEach(({ traces }, pane) =>
      traces.forEach((trace, k) => (trace.summary = within.panes[pane].traces[k].summary)),
    );
    const kept = [Math.max(time - this.#plant.depth, 0), time].map((end) => end - this.#origin);
    const range = [Math.min(kept[0], start), Math.max(kept[1], stop)];
    this.#plots.show({ ...picture, range });
    if (newView) this.#arrange(() => this.#plots.zoomTo(start, stop));
    this.#caption("Paused", "drag to zoom, Shift-drag to pan, double-click for all");
  }

  #resume() {
    this.#held = this.#wantsPause = null;
    this.#triggered = false;
    this.#arrange(() => this.#plots.reset());
    this.#showPaused();
    this.#arm();
  }

  /** Move the view without taking it for the user's wish. */
  #arrange(move) {
    this.#arranging = true;
    move();
    this.#arranging = false;
  }

  #showPaused() {
    byId("pause").textContent = this.#held ? "Resume" : "Pause";
    byId("pause").setAttribute("aria-pressed", !!this.#held);
  }

  #caption(...words) {
    words.splice(1, 0, `0 is at ${this.#origin.toFixed(6)} s`);
    setText(byId("sweep"), words.join(" · "));
  }

  /** What `Waveforms.show` takes, for a stretch of time about an origin. */
  async #fetch(origin, [start, stop], notes, held, screens = 1) {
    const signals = [...this.#units.keys(), ...this.#plant.gates].filter((n) => this.#chosen.has(n));
    const points = Math.min(Math.max(screens * byId("waveforms").clientWidth, 2), 4096);
    const stretch = { start: origin + start, stop: origin + stop, held };
    const sweep = await ask("sweep", { ...stretch, signals, points });
    const unpack = (text) =>
      new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
    const traces = sweep.traces.map(({ low, high, mean, rms }, k) => ({
      name: signals[k],
      low: unpack(low),
      high: unpack(high),
      summary: mean === null ? "" : Scope.#summary(mean, rms, this.#units.get(signals[k])),
    }));
    const { colours } = this.#plant;
    const source = byId("mode").value === "off" ? null : byId("source").value;
    const panes = [...grouped(traces, ({ name }) => this.#units.get(name))].map(([unit, own]) => ({
      unit,
      digital: unit === undefined,
      level: own.some(({ name }) => name === source) ? +byId("level").value : undefined,
      traces: own.map((trace, k) => ({ ...trace, colour: colours[k % colours.length] })),
    }));
    const first = sweep.start - origin;
    return {
      x: Float64Array.from(traces[0]?.low ?? [], (_, k) => first + k * sweep.interval),
      panes,
      notes: notes.map((note) => ({ ...note, at: note.at - origin })),
    };
  }

  /** Both to the same decimal place, so that a mean near zero reads as one. */
  static #summary(mean, rms, unit) {
    const places = Math.min(Math.max(2 - Math.floor(Math.log10(rms || 1)), 1), 6);
    const fixed = (value) => (+value.toFixed(places)).toFixed(places);
    return `${fixed(mean)} · ${fixed(rms ?? NaN)} ${unit}`;
  }

  #buildPicker() {
    const picker = byId("signals");
    for (const [part, names] of grouped([...this.#units.keys(), ...this.#plant.gates], partOf)) {
      add(picker, "b", "", part || "switches");
      const list = add(picker, "div", "bar");
      for (const name of names) {
        const label = add(list, "label");
        const box = Object.assign(add(label, "input"), { type: "checkbox", ariaLabel: name });
        add(label, "span", "", lastOf(name));
        box.checked = this.#chosen.has(name);
        box.addEventListener("change", () => {
          this.#chosen[box.checked ? "add" : "delete"](name);
          this.#stale = true;
        });
      }
    }
    picker.addEventListener("toggle", () => placeUnder(picker, byId("pick")));
  }

  #buildControls() {
    const { interval, depth, gates, suffixes } = this.#plant;
    const spans = Array.from({ length: 36 }, (_, k) => +`${[1, 2, 5][k % 3]}e${Math.floor(k / 3) - 6}`);
    const offered = spans.filter((span) => 10 * interval <= span && span <= depth);
    for (const span of offered) byId("span").add(new Option(format(span, "s"), span));
    byId("span").value = offered.find((span) => span >= 0.1) ?? offered.at(-1);
    for (const name of [...this.#units.keys(), ...gates]) byId("source").add(new Option(name, name));
    byId("source").add(new Option("a new fault", Scope.ON_FAULT), 0);
    for (const suffix of suffixes) byId("suffix").add(new Option(suffix, suffix));
    byId("suffix").value = ".csv";

    const enable = () => {
      const isOff = byId("mode").value === "off";
      byId("source").disabled = isOff;
      byId("edge").disabled = isOff || this.#onFault;
      byId("level").disabled = isOff || !this.#units.has(byId("source").value);
    };
    enable();
    for (const id of ["mode", "source", "edge", "level"]) {
      byId(id).addEventListener("change", () => {
        // A fault comes once, and `auto` would soon roll over it.
        if (this.#onFault && byId("mode").value === "auto" && id === "source") {
          byId("mode").value = "single";
        }
        enable();
        this.#resume();
      });
    }
    byId("span").addEventListener("change", () => {
      if (this.#held) this.#plots.zoomTo(...this.#screen());
      else this.#arm();
    });
    byId("pause").addEventListener("click", () => {
      if (this.#held) this.#resume();
      else this.#wantsPause = this.#plots.view;
    });
    byId("waveforms").addEventListener("view", ({ detail: [start, stop] }) => {
      if (this.#arranging) return;
      if (this.#held && !this.#wantsPause) this.#stale = true;
      else if (stop - start < 0.999 * this.#span) this.#wantsPause = [start, stop];
    });
    byId("download").addEventListener("click", () => this.#download().catch(toast));
  }

  async #download() {
    const { name, rowDepth } = this.#plant;
    const [start, stop] = this.#plots.view.map((end) => end + this.#origin);
    const suffix = byId("suffix").value;
    const oldest = (this.#held ?? this.#state).time - rowDepth;
    byId("download").disabled = true;
    try {
      const file = await (await post("download", { start, stop, held: this.#held?.held, suffix })).blob();
      const download = `${name.replace(/\.toml$/i, "")}-capture${suffix}`;
      const href = URL.createObjectURL(file);
      Object.assign(document.createElement("a"), { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } finally {
      byId("download").disabled = false;
    }
    if (Math.max(start, 0) < oldest) {
      throw new Error(`The file starts late: only the last ${format(rowDepth, "s", 2)} are kept row by row.`);
    }
  }
}
