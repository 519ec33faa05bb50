"""How QVAR's wins and losses move between two runs of qvar.fredmd, on the series they share.

mcq run qvar.fredmd --out doubled --set n_paths=4000 --set n_draws=500 --where series=INDPRO,GS10
python tests/benchmarks/qvar_doubling.py outputs/qvar.fredmd doubled
"""

import argparse
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

import mcq
from mcq.harness.store.database import FILE_NAME
from mcq.harness.store.encoding import decode_arrays

QUERY = """SELECT method, settings, arrays FROM series JOIN replications ON series = id
WHERE dgp = 'qvar.series_and_nfci' AND arrays IS NOT NULL ORDER BY id"""


def read_scores(folder: Path) -> dict[tuple[str, str], np.ndarray]:
    """Scores by series and method. Where a folder holds several settings, the latest counts."""
    if not (store := folder / FILE_NAME).is_file():
        raise SystemExit(f"{folder} has no {FILE_NAME}; give the --out folder of a run.")
    scores, counts = {}, {}
    with closing(sqlite3.connect(store)) as connection:
        for method, text, arrays in connection.execute(QUERY):
            settings = json.loads(text)
            key = settings["series"], method
            scores[key] = decode_arrays(arrays)["score"].astype(float)
            counts[key] = [(name, settings.get(name)) for name in ("n_paths", "n_draws")]
    used = sorted({f"{name}={n}" for each in counts.values() for name, n in each if n})
    print(f"{folder}: {', '.join(used)}")
    return scores


def verdict(ours: np.ndarray, theirs: np.ndarray, h: int) -> int:
    """1 for a win of QVAR, -1 for a loss, and otherwise 0."""
    losses = ours[h - 1 :, h - 1], theirs[h - 1 :, h - 1]
    test = mcq.diebold_mariano(*losses, h, variance="newey-west")
    return -int(np.sign(test.statistic)) if test.pvalue <= 0.05 else 0


def changes(before: dict, after: dict) -> pd.DataFrame:
    rows = []
    for series, rival in before:
        keys = (series, "QVAR"), (series, rival)
        if rival == "QVAR" or not all(key in run for key in keys for run in (before, after)):
            continue
        if len({run[key].shape for key in keys for run in (before, after)}) > 1:
            raise SystemExit(f"The runs have different origins for {series}.")
        for h in range(1, before[keys[0]].shape[1] + 1):
            old, new = (verdict(run[keys[0]], run[keys[1]], h) for run in (before, after))
            rows.append((rival, h, 1, old > 0, new > 0, old < 0, new < 0, old != new))
    if not rows:
        raise SystemExit("The runs share no series with both QVAR and a rival.")
    names = ["tests", "wins", "wins after", "losses", "losses after", "changed"]
    table = pd.DataFrame(rows, columns=["rival", "horizon", *names])
    return table.groupby(["rival", "horizon"], sort=False).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("reference", type=Path)
    parser.add_argument("doubled", type=Path)
    folders = parser.parse_args()
    table = changes(read_scores(folders.reference), read_scores(folders.doubled))
    moved = max((table[f"{name} after"] - table[name]).abs().max() for name in ("wins", "losses"))
    print(f"\n{table.tests.max()} common series, summed over the horizons:")
    print(table.groupby("rival", sort=False).sum().to_string())
    print(f"\n{table.changed.sum()} of {table.tests.sum()} verdicts change.")
    print(f"The largest change in one rival's count at one horizon is {moved}.")


if __name__ == "__main__":
    main()
