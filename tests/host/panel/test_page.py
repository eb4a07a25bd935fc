import numpy as np
import pytest
from pytest import approx
from served import PEAK, PLANT, REPLAY, served, until, write

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

# On the right half of the first pane: the top and the bottom of each of two traces, in pixels.
EXTENTS = """canvas => {
  const half = canvas.width >> 1;
  const { data } = canvas.getContext("2d").getImageData(half, 0, half, canvas.height);
  const isBlue = (at) => data[at + 2] - data[at] > 140;
  const isOrange = (at) => data[at] - data[at + 2] > 160;
  return [isBlue, isOrange].map((matches) => {
    const rows = [];
    for (let at = 0; at < data.length; at += 4)
      if (data[at + 3] > 150 && matches(at)) rows.push(Math.floor(at / 4 / half));
    return [rows[0] ?? 0, rows.at(-1) ?? 0];
  });
}"""
UNDER_EACH_SYMBOL = """halos => halos.map((halo) => {
  halo.scrollIntoView({ block: "center" });
  const { x, y, width, height } = halo.getBoundingClientRect();
  return document.elementFromPoint(x + width / 2, y + height / 2).closest(".device")?.ariaLabel;
})"""
FAILING = """
class Drive:
    def interrupt(self, dsp):
        if dsp.interrupts == 3:
            raise ValueError("<b>out of range</b>")
"""


def show(page, client):
    page.goto(client.url)
    page.wait_for_selector("body.ready")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def figures(page, signal):
    """The mean and the RMS in the scope's legend."""
    words = page.get_by_title(f"Show or hide {signal}").locator(".value").inner_text().split()
    return [float(word) for word in words[:3:2]]


def shortfall(page):
    """How far the top of phase a lies under that of phase b, as a share of b's swing."""
    (a_top, _), (b_top, b_bottom) = page.locator("#waveforms canvas").first.evaluate(EXTENTS)
    return (a_top - b_top) / (b_bottom - b_top) if b_bottom > b_top else np.nan


def download(page):
    with page.expect_download() as waiting:
        button(page, "Download").click()
    assert waiting.value.suggested_filename == "plant-capture.csv"
    return np.genfromtxt(waiting.value.path(), delimiter=",", names=True, deletechars="")


def test_a_click_on_a_switch_changes_the_current(page, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    with served(write(tmp_path)) as client:
        show(page, client)
        expect(page.locator("#sweep")).to_contain_text("Triggered")
        until(lambda: figures(page, "out.ia") == approx([0, PEAK / 2**0.5], abs=0.1))
        until(lambda: abs(shortfall(page)) < 0.03)
        expect(page.locator("#pwm tr").first).to_contain_text("kHz")

        page.select_option("#source", label="a new fault")
        expect(page.locator("#sweep")).to_contain_text("Waiting")
        switch = button(page, "inv.a.s1")
        switch.click()
        expect(switch).to_have_attribute("data-fault", "open")
        expect(page.locator("#sweep")).to_contain_text("Paused")
        expect(page.locator("#notes")).to_contain_text("inv.a.s1 open")
        until(lambda: shortfall(page) > 0.4)
        rows = download(page)
        assert rows["time"][-1] - rows["time"][0] == approx(0.1, abs=5e-5)
        assert rows["out.ia"][:1000].max() == approx(PEAK, rel=0.05)
        assert rows["out.ia"][2000:].max() < 0.01 and rows["out.ia"][2000:].min() < -0.9 * PEAK

        # The plant goes on, and the paused picture can still be zoomed.
        switch.click()
        expect(switch).to_have_attribute("data-fault", "")
        page.select_option("#span", label="10 ms")
        zoomed = download(page)
        assert zoomed["time"][0] == approx(rows["time"][0] + 0.018, abs=3e-5)
        assert np.isin(zoomed, rows).all()

        page.select_option("#span", label="100 ms")
        page.select_option("#mode", "off")
        until(lambda: abs(shortfall(page)) < 0.03)
        assert all(url.startswith(f"http://{client.host}/") for url in requests)


def test_settings_flags_and_reset(page, tmp_path):
    parts = """
        [switch.q]
        kind = "breaker"
        bridge = "inv"
        [sensor.ia]
        signal = "out.ia"
        gain = 0.01
        offset = 1.5
    """
    with served(write(tmp_path, PLANT + REPLAY + parts)) as client:
        show(page, client)
        field = page.get_by_label("dc.source_voltage")
        for typed, problem in [("-5", "must be zero or more"), ("5 V", "is no number")]:
            field.fill(typed)
            field.press("Enter")
            expect(page.locator("#settings")).to_contain_text(problem)
        field.fill("50")
        field.press("Enter")
        until(lambda: figures(page, "out.ia") == approx([0, PEAK / 2**1.5], abs=0.1))

        button(page, "short").click()
        button(page, "inv.b.d2").click()
        expect(page.locator("#notes .flag")).to_contain_text("shoot-through inv.b")
        button(page, "ia").click()
        button(page, "offset").click()
        expect(page.locator("#notes")).to_contain_text("ia offset 0.1")
        button(page, "inv.c").click(button="right")
        page.locator("#faults").get_by_text("stuck-off").click()
        expect(button(page, "inv.c.s2")).to_have_attribute("data-fault", "stuck-off")
        button(page, "Mend all").click()
        expect(page.locator(".device[aria-pressed=true]")).to_have_count(0)
        page.locator(".contact").click()
        expect(page.locator(".contact b")).to_have_text("open")

        button(page, "Reset").click()
        expect(field).to_have_value("100")
        expect(page.locator(".contact b")).to_have_text("closed")
        expect(page.locator("#notes")).to_have_text("No flag is raised.")


def test_names_stay_text_and_every_device_can_be_clicked(page, tmp_path):
    name = "<b>x<&amp;'$style"
    scenario = f"""
        duration = 1e-3
        step = 4e-6
        [leg."{name}leg"]
        switches = {{ "{name}" = ["P", "out"], __proto__ = ["out", "N"], s = ["O", "{name}"] }}
        diodes = {{ constructor = ["{name}", "out"], d = ["out", "O"], e = ["N", "{name}"] }}
        [bus."</script>{name}"]
        source_voltage = 100
        [bridge."{name}"]
        leg = "{name}leg"
        bus = "</script>{name}"
        [bridge.y]
        leg = "anpc"
        bus = "</script>{name}"
        [load."<b>load"]
        kind = "rl"
        bridges = ["{name}", "y"]
        resistance = 4
        inductance = 4e-3
        [[event]]
        at = 0
        fault = "open"
        device = "{name}.a.{name}"
    """
    with served(write(tmp_path, scenario, "<b>plant.toml"), "golden") as client:
        show(page, client)
        expect(page.locator("#status")).to_have_text("ended")
        expect(page.locator("h1")).to_have_text("<b>plant.toml")
        expect(page.locator("#notes")).to_contain_text(f"{name}.a.{name} open")
        for part in ("#schematic", "#settings", "#pwm", "#signals", "#source"):
            expect(page.locator(part)).to_contain_text(name)
        assert page.locator("script").count() == 1
        assert not page.locator("b b, :is(h1, svg, td, summary, .note, .legend) b").count()
        reachable = page.locator(".halo").evaluate_all(UNDER_EACH_SYMBOL)
        assert sorted(reachable) == sorted(device for device, _ in client.ask("plant")["devices"])


def test_a_controllers_failure_shows_and_reset_takes_the_mended_code(page, tmp_path):
    code = tmp_path / "drive.py"
    code.write_text(FAILING)
    scenario = write(tmp_path, PLANT + '[controller]\npython = "drive.py:Drive"')
    with served(scenario, "golden", speed=0.001) as client:
        page.goto(f"http://{client.host}/")
        page.get_by_label("Token").fill(client.token)
        button(page, "Open").click()
        failure = page.locator("#failure")
        expect(failure).to_contain_text("ValueError: <b>out of range</b>")
        expect(failure).to_contain_text("drive.py, line 5")

        code.write_text(FAILING.replace("Drive", "Other"))
        button(page, "Reset").click()
        expect(failure).to_contain_text("unknown class 'Drive'")

        code.write_text(FAILING.replace("== 3", "< 0"))
        button(page, "Reset").click()
        expect(page.locator("#status")).to_have_text("running")
        expect(failure).to_be_hidden()
