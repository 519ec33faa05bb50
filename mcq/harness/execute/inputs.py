"""What values depend on that no fingerprint holds: opened files, variables and the stage.

A change here does not prove that stored values are wrong, so it has all of them checked.
"""

import os
from collections.abc import Mapping

from mcq.harness.define.opened_files import changed_files
from mcq.harness.plan.digests import digest
from mcq.harness.plan.fingerprints.reach import Reach

# Any other name is the path of a file.
STAGE, PROCESSOR = "<stage>", "<processor>"
_VARIABLE = "$"


def environment_of(reach: Reach) -> dict[str, str]:
    return {_VARIABLE + name: digest(os.environ.get(name)) for name in sorted(reach.variables)}


def changed_inputs(recorded: Mapping[str, str], present: Mapping[str, str]) -> list[str]:
    """The names, as a user knows them, of the recorded inputs that are no longer the same."""
    files = {k: v for k, v in recorded.items() if not k.startswith((_VARIABLE, "<"))}
    changed = changed_files(files)
    # A copied project reads the same files from another place.
    by_name = {(os.path.basename(path), content) for path, content in files.items()}
    names = {name for name, _ in by_name}
    for name, content in present.items():
        if name.startswith((_VARIABLE, STAGE)):
            changed += [name] * (recorded.get(name, content) != content)
        elif (base := os.path.basename(name)) in names and (base, content) not in by_name:
            changed.append(name)
    shown = ("the stage's result" if name == STAGE else os.path.basename(name) for name in changed)
    return list(dict.fromkeys(shown))
