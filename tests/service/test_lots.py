"""Many units together: over HTTP, in the client, and from a folder."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from ringphase_api import BadInput, Client
from ringphase_service.jobs.tables import units as summaries
from support.serving import attempt, until
from support.units import job, readings, solved, unit

FIXTURE = {"e12": np.exp(1j * np.radians(12))}  # in every unit, and within the limits
SOURCES = [
    unit(seed, db=-0.2 * seed, **FIXTURE, **faults)
    for seed, faults in enumerate([{}, {"e3": 0}, {}, {}, {"e8": 1j}, {}])
]
FORMULA = "=SUM(A1)"


def assert_is_the_lot(lot):
    assert (lot["units"], lot["decisions"], lot["failures"]) == (
        6,
        {"pass": 4, "fail": 2, "inconclusive": 0},
        {"gain_db": 1, "phase_deg": 1},
    )
    assert lot["pass_yield"] == pytest.approx(4 / 6)
    assert [point["value"] for point in lot["trend"]] == pytest.approx(-0.2 * np.arange(6), abs=0.12)
    elements, phases = lot["elements"], np.angle(SOURCES, deg=True)
    assert (np.flatnonzero(elements["dead"]).tolist(), np.flatnonzero(elements["failures"]).tolist()) == ([3], [3, 8])
    assert elements["phase_mean_deg"][12] == pytest.approx(phases[:, 12].mean(), abs=1)
    assert elements["phase_deviation_deg"][8] == pytest.approx(phases[:, 8].std(ddof=1), abs=1.5)
    assert abs(elements["gain_mean_db"][3]) < 0.5  # without the unit in which it is dead


def test_a_lot_on_the_service_with_and_without_its_stored_summaries(idle):
    with Client(str(idle.base_url)) as client:
        ids = []
        for at, source in enumerate([*SOURCES, unit(e0=3)]):
            labels = {"lot": "A" if at < 6 else "B", "serial": FORMULA}
            ids.append(client.submit(readings(source, seed=at), job(labels=labels)).id)
            attempt(idle.store, ids[-1]).run()
        client.submit(readings(unit()), job(labels={"lot": "A"}))  # which stays queued
        assert [each.id for each in client.jobs(decision="fail")] == [ids[6], ids[4], ids[1]]
        assert client.status(ids[1]).decision == "fail"
        assert_is_the_lot(client.lot({"lot": "A"}, "level_db").model_dump())
        failed = [(each.id, each.failed) for each in client.units({"lot": "A"}, "fail")]
        assert failed == [(ids[4], ["phase_deg"]), (ids[1], ["gain_db"])]
        assert client.lot({"lot": "A"}).trend[0].upper == 2
        rows = list(csv.DictReader(io.StringIO(client.lot_table({"lot": "A"}).decode())))
        assert [(row["id"], row["label serial"]) for row in rows] == [(each, f"'{FORMULA}") for each in ids[:6]]
        with pytest.raises(BadInput, match="figure: is none of this lot's"):
            client.lot({"lot": "A"}, "colour")

        idle.store.database.change(summaries.delete())
        assert [len(idle.get("/v1/lots/units?limit=2").json()["units"])] == [2]
        assert_is_the_lot(client.lot({"lot": "A"}, "level_db").model_dump())
        client.delete(ids[1])
        assert (client.lot({"lot": "A"}).units, len(idle.store.database.rows(summaries.select()))) == (5, 6)

        against_golden = client.submit(readings(unit(e0=3)), job(), reuse=[f"{ids[6]}/result"])
        attempt(idle.store, against_golden.id).run()
        assert client.result(against_golden).passed

    key = idle.store.keys.add("another")
    until(lambda: idle.get("/v1/lots").status_code == 401)
    with Client(str(idle.base_url), key) as client:
        assert client.lot({"lot": "A"}).units == 0


def test_a_lot_from_a_folder(cli):
    Path("lot").mkdir()
    for at, source in enumerate(SOURCES):
        Path(f"lot/unit-{at + 7}.npz").write_bytes(solved(job(), readings(source, seed=at)).to_npz())
    Path("lot/job.json").write_text(json.dumps(job()))
    Path("lot/cut-off.npz").write_bytes(Path("lot/unit-7.npz").read_bytes()[:-100])
    code, out, _ = cli(
        "lot", "lot", "--figure", "level_db", "--out", "lot.json", "--elements-out", "e.csv", "--plot", "lot.png"
    )
    assert_is_the_lot(json.loads(Path("lot.json").read_text()))
    assert (code, "unit-8.npz: gain_db" in out, "element 12 is +1" in out, "cut-off.npz" in out) == (
        0,
        True,
        True,
        True,
    )
    assert len(Path("e.csv").read_text().splitlines()) == 33
    assert "holds no retrieval's result with these labels" in cli("lot", "lot", "--label", "a=b")[2]
