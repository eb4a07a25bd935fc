
/** The bar at the top: which plant, how it runs, and why it failed. */
class Header {
  #state;

  constructor({ name, folder, on, step, paced }) {
    const title = name === "scenario.toml" ? `${folder}/${name}` : name; // as every example's is
    document.title = `${title} · hilplant`;
    byId("name").textContent = title;
    byId("about").textContent = `${on}, ${format(step, "s")} step`;
    for (const element of document.querySelectorAll(".paced")) element.hidden = !paced;
    byId("stop").hidden = paced;
    for (const speed of [1, 0.3, 0.1, 0.01, 0.001, 0.0001]) this.#offer(speed);
    const pace = (speed, halted) => command("pace", { speed, halted });
    const isHalted = () => this.#state.status === "halted";
    byId("speed").addEventListener("change", () => pace(+byId("speed").value, isHalted()));
    byId("halt").addEventListener("click", () => pace(this.#state.speed, !isHalted()));
    for (const route of ["stop", "reset"]) byId(route).addEventListener("click", () => command(route));
  }

  update(state) {
    const { status, failure, time, speed, speedReached } = state;
    if (speed !== this.#state?.speed) this.#offer(speed).selected = true;
    this.#state = state;
    Header.showStatus(status, failure && `${failure}\nReset starts a new run.`);
    setText(byId("time"), `${time.toFixed((speedReached || speed) < 0.005 ? 6 : 3)} s`);
    const lags = status === "running" && speedReached !== null && speedReached < 0.9 * speed;
    setText(byId("reached"), lags ? `reaches ${+speedReached.toPrecision(2)} × real time` : "");
    setText(byId("halt"), status === "halted" ? "Run plant" : "Halt plant");
    byId("halt").disabled = byId("stop").disabled = status === "ended" || status === "failed";
  }

  static showStatus(status, failure) {
    setText(byId("status"), status);
    document.body.dataset.status = status;
    setText(byId("failure"), failure);
    byId("failure").hidden = !failure;
  }

  #offer(speed) {
    const { options } = byId("speed");
    if (![...options].some(({ value }) => +value === speed)) {
      const place = [...options].findIndex(({ value }) => +value < speed);
      options.add(new Option(speed === 1 ? "real time" : `${speed} ×`, speed), place);
    }
    return [...options].find(({ value }) => +value === speed);
  }
}

const FRAME = 60; // ms
const RETRY = 1000;

async function runPanel() {
  let parts;
  for (;;) {
    const began = performance.now();
    let pause = FRAME;
    try {
      if (!document.hidden) {
        if (!parts) {
          const plant = await ask("plant");
          parts = [Header, Schematic, Settings, Notes, Scope, PwmTable].map((Part) => new Part(plant));
        }
        const state = await ask("state");
        for (const part of parts) await part.update(state);
        document.body.classList.add("ready");
      }
    } catch (problem) {
      pause = RETRY;
      if (problem.status === 400) {
        toast(problem);
      } else if (problem.status === 401) {
        return Header.showStatus("offline", "The server was started anew. Open the address that it printed.");
      } else if (problem instanceof Refusal) {
        Header.showStatus("offline", problem.message);
      } else {
        Header.showStatus("offline", `The page has failed; reload it. ${problem}`);
        throw problem;
      }
    }
    // A slow machine gets as much rest as it had work.
    const spent = performance.now() - began;
    await new Promise((done) => setTimeout(done, Math.max(pause - spent, Math.min(spent, FRAME))));
  }
}

runPanel();
