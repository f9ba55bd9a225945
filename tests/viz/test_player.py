"""The HTML player, in headless Chromium."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import stim_aod
from stim_aod import Experiment, Hardware, Schedule, Stroke

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium on PATH to test the player in")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS.split())


@pytest.fixture
def player(browser, tmp_path):
    """Opens a player offline. It must raise no error and ask for no other file."""
    page, problems, path = browser.new_page(offline=True), [], tmp_path / "player.html"
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda r: r.url == path.as_uri() or problems.append(r.url))

    def open_player(subject, **options):
        stim_aod.show(subject, path, **options)
        page.goto(path.as_uri())
        return page

    yield open_player
    page.close()
    assert not problems


def state(page, key, scene=0):
    return np.array(page.evaluate(f"Array.from(stateAt(data.scenes[{scene}], now).{key})"))


@pytest.mark.slow
def test_keys_and_buttons_step_through_strokes_and_gates(player):
    schedule = stim_aod.fold(5, "block")
    page = player(schedule)
    for number in range(1, len(schedule.steps) + 1):
        expect(page.locator(".status")).to_contain_text(f"step {number} of")
        page.click("#forward") if number % 2 else page.keyboard.press("ArrowRight")
        reached = Schedule(schedule.atoms, schedule.steps[:number]).final
        assert state(page, "sites") == pytest.approx(np.ravel(reached), abs=0.5)  # If it hovers.
    page.click("#back")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".status")).to_contain_text(f"step {len(schedule.steps) - 1} of")
    page.keyboard.press("Home")
    expect(page.locator(".status")).to_contain_text("step 1 of")


def test_it_plays_pauses_and_scrubs(player):
    page = player(Experiment("surface-h", d=25))
    before = page.locator("canvas").screenshot()
    page.keyboard.press("Space")
    page.wait_for_function("now.time > 50")
    page.click("#play")
    paused = page.evaluate("now.time")
    assert page.locator("canvas").screenshot() != before and page.evaluate("now.time") == paused
    page.click("#scrub")  # In its middle.
    assert page.evaluate("now.time / total") == pytest.approx(0.5, abs=0.02)


def test_motion_and_error_follow_the_hardware(player):
    hardware = Hardware.preset("ideal").updated(t2_us=1e3)
    page = player(Schedule([(0, 0)], [Stroke([0], [0], (8, 0))]), hardware=hardware)
    page.locator("#scrub").fill("0.25")
    assert state(page, "sites")[0] == pytest.approx(8 * (3 / 4**2 - 2 / 4**3), abs=1e-4)
    us = (12 * 8 * 5 / 8e-5) ** (1 / 3) / 4
    assert state(page, "errors")[0] == pytest.approx((1 - np.exp(-us / 1e3)) / 2)


def test_an_atom_goes_round_the_one_in_its_way(player):
    page = player(Schedule([(0, 0), (1, 0)], [Stroke([0], [0], (2, 0))]))
    page.locator("#scrub").fill("0.5")
    assert state(page, "sites") == pytest.approx([1, 0.5, 1, 0], abs=1e-4)


def test_two_schedules_share_one_clock(player):
    page = player({scheme: stim_aod.rotate(9, scheme) for scheme in ("block", "trimmed")})
    page.locator("#scrub").fill("0.53")  # Trimmed takes 16.54 α, and block 32 α.
    expect(page.locator(".status")).to_contain_text(["step 17 of", "done"])


def test_a_fault_is_marked_and_names_stay_text(player):
    name = "</script><img src=x onerror=alert(1)>"
    page = player({name: Schedule([(0, 0), (1, 0)], [Stroke([0], [0], (1, 0))])})
    page.keyboard.press("End")
    expect(page.locator(".fault")).to_contain_text("atom 1")
    expect(page.locator("h2")).to_have_text(name)
