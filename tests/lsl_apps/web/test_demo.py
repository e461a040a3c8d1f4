"""The whole system, as a new user starts it."""

import json

import pandas as pd

from sklearn_frp import viz
from tests.lsl_apps.lab import stop, wait_for
from tests.lsl_apps.web.rig import command, events, udp_socket

KEEP_CARDS = """window.cards = [];
new MutationObserver(() => {
  const texts = ["label", "detail", "note"].map((id) => document.getElementById(id)?.textContent);
  cards.push(texts.join("|"));
}).observe(document, { childList: true, subtree: true });"""


def test_a_simulated_person_completes_task_1_through_lsl_and_the_page(page, tmp_path):
    with (
        udp_socket() as (lamp, port),
        command(tmp_path, "demo", "--udp-out", port) as (process, url),
    ):
        page.add_init_script(KEEP_CARDS)
        page.goto(url)
        page.click("#accept")
        (folder,) = (path for path in tmp_path.iterdir() if path.is_dir())
        wait_for(lambda: events(folder, "action"))
        wait_for(lambda: events(folder, "task_done"))
        wait_for(lambda: page.evaluate("cards.some((card) => card.includes('Lights is done'))"))
        cards = page.evaluate("cards")
        assert any(card.startswith("Lamp|On|") for card in cards)
        assert any(card.startswith("Back garden||Lights is done") for card in cards)
        packets = (json.loads(lamp.recv(2000)) for _ in range(5))
        packet = next(one for one in packets if one["action"] == "dining/lamp")
        assert (packet["version"], packet["state"]) == (1, "on")
        assert stop(process) == 0
        page.get_by_text("Finished").wait_for()

    done, commands = events(folder, "task_done")[0], events(folder, "command")
    assert (done["task"], done["n_needed"]) == ("Lights", 13)
    assert done["accuracy"] > 0.85
    assert {one["source"] for one in commands} == {"bayes"}
    assert url.partition("#")[2] not in (folder / "events.jsonl").read_text()

    steps = pd.read_csv(folder / "steps.tsv", sep="\t")
    assert steps["command"].dropna().tolist() == [one["command"] for one in commands]
    assert steps["eeg_reliability"].median() == 1
    assert len(viz.plot_hybrid(steps).axes) == 3
    assert {"hybrid.png", "done-1.png"} <= {path.name for path in folder.iterdir()}
