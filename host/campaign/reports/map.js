
const campaign = JSON.parse(document.getElementById("data").textContent);
const { add } = Waveforms;
const find = (selector) => document.querySelector(selector);
const MARKS = { pass: "✓", fail: "✗", error: "!" };
const NOTHING = 255;
const plots = new Waveforms(find("#waveforms"), { height: 130 });
let chosen;

async function inflate(text) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

/** Undo `sketch` of outcome.py. */
async function unpack({ signals, groups, notes, intervals, steps }) {
  let [time, code] = [0, 0];
  const x = Float64Array.from(new Float32Array(await inflate(intervals)), (each) => (time += each));
  const codes = new Uint8Array(await inflate(steps)).map((step) => (code += step));
  const trace = (name, place) => {
    const index = signals.findIndex(([each]) => each === name);
    const [, least, size] = signals[index];
    const [low, high] = [index, index + signals.length].map((row) =>
      Float64Array.from(codes.subarray(row * x.length, (row + 1) * x.length), (each) =>
        each === NOTHING ? NaN : least + each * size,
      ),
    );
    return { name, colour: campaign.colours[place % campaign.colours.length], low, high };
  };
  return { x, notes, panes: groups.map(([unit, names]) => ({ unit, traces: names.map(trace) })) };
}

async function choose(button, { name, checks, printed, command, waveforms }) {
  chosen?.setAttribute("aria-pressed", false);
  (chosen = button).setAttribute("aria-pressed", true);
  find("#case h2").textContent = name;
  find("#checks").replaceChildren();
  for (const [check, passed, message] of [...checks].sort((a, b) => a[1] - b[1])) {
    const row = add(find("#checks"), "tr", passed ? "pass" : "fail");
    for (const text of [passed ? "✓ Pass" : "✗ Fail", check, message]) add(row, "td", "", text);
  }
  Object.assign(find("#printed"), { textContent: printed, hidden: !printed });
  find("#command").textContent = command;
  find("#waveforms").hidden = find("#case .hint").hidden = !waveforms.signals;
  const data = waveforms.signals && (await unpack(waveforms));
  if (data && chosen === button) plots.show(data);
}

async function showMap() {
  find("#outcome").textContent = campaign.score;
  find("#outcome").className = campaign.passed ? "pass" : "fail";
  find("#remarks").textContent = campaign.remarks.join(" ");
  const head = add(find("#map table"), "tr");
  for (const column of ["", ...campaign.columns]) add(head, "th", "", column);
  for (const [device, blocks] of campaign.rows) {
    const row = add(find("#map table"), "tr");
    add(row, "th", "", device);
    for (const block of blocks) {
      const place = add(row, "td");
      for (const each of block) {
        const button = add(place, "button", each.status, MARKS[each.status]);
        Object.assign(button, { title: each.name, onclick: () => choose(button, each) });
      }
    }
  }
  await (find("#map button:not(.pass)") ?? find("#map button")).onclick();
  document.body.classList.add("ready");
}

showMap();
