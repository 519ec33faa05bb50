"""Adds the contents of one store to another."""

import sqlite3
from collections.abc import Collection

from mcq.errors import InputError
from mcq.harness.plan.digests import digest
from mcq.harness.store.connection import DAMAGED
from mcq.harness.store.database import Store

_JOINED = (
    "JOIN other.series theirs ON theirs.id = item.series "
    "JOIN main.series ours ON ours.key = renamed(theirs.key)"
)
_FORMAT_1 = f"""
INSERT OR IGNORE INTO series (key, dgp, method, seed, settings, fingerprint, created)
    SELECT renamed(key), dgp, method, seed, settings, fingerprint, created
    FROM other.series ORDER BY id;
INSERT OR IGNORE INTO metric_names (names) SELECT names FROM other.metric_names;
INSERT OR IGNORE INTO stages SELECT renamed(key), arrays FROM other.stages;
INSERT OR IGNORE INTO cells SELECT ours.id, experiment, cell FROM other.cells item {_JOINED};
INSERT OR IGNORE INTO replications
    SELECT ours.id, replication, our_names.id, scalars, arrays, failure, warnings
    FROM other.replications item {_JOINED}
    LEFT JOIN other.metric_names their_names ON their_names.id = item.names
    LEFT JOIN main.metric_names our_names ON our_names.names = their_names.names;
"""
_FORMAT_2 = """
INSERT OR IGNORE INTO fingerprints SELECT * FROM other.fingerprints;
INSERT OR IGNORE INTO inputs SELECT renamed(key), name, digest FROM other.inputs;
"""


def check_whole(store: Store) -> None:
    ((verdict,),) = store.connection.read("PRAGMA quick_check(1)")
    if verdict != "ok":
        cause = " ".join(verdict.split())
        raise InputError(f"cannot use the store {store.connection.path}: {cause}{DAMAGED}")


def absorb(store: Store, other: Store, checked: Collection[str] = ()) -> None:
    """Add, in one transaction, all that ``other`` has and ``store`` lacks.

    The current series of the planned keys in ``checked`` are joined. Those that ``other`` has
    superseded are kept apart, since ours under the same key may be current.
    """
    names = {
        planned: digest(planned, successor)
        for planned, successor in other.history.successors.items()
    }
    names |= {other.history.current(key): store.history.current(key) for key in checked}
    script = _FORMAT_1 + _FORMAT_2 * (other.connection.version > 1)

    def copy(raw: sqlite3.Connection) -> None:
        raw.create_function("renamed", 1, lambda key: names.get(key, key), deterministic=True)
        raw.execute("ATTACH ? AS other", (other.connection.path.absolute().as_uri(),))
        try:
            raw.executescript(f"BEGIN; {script} COMMIT;")
        finally:
            raw.rollback()
            raw.execute("DETACH other")

    store.connection.transact(copy)
