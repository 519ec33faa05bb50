"""``mcq new``: write a short working plugin to start from."""

import argparse
import re
import shlex
from pathlib import Path
from typing import Any

from mcq.errors import InputError

_DGP = '''\
import mcq


@mcq.dgp("NAME")
def draw(rng, N, T, df=3.0):
    """One relevant and two irrelevant factors; the target has Student-t noise."""
    factors = rng.standard_normal((T, 3))
    X = factors @ rng.standard_normal((3, N)) + rng.standard_normal((T, N))
    # Row t of X predicts row t of y. Try --set df=3,30.
    return mcq.Sample(X=X, y=factors[:, 0] + rng.standard_t(df, T))
'''

_METHOD = '''\
import numpy as np

import mcq


@mcq.method("NAME")
def forecast(X, y, x_new, tau=0.5, neighbours=30):
    """The quantile of the target over the training rows nearest to the new one."""
    # X and y are the training rows at one origin. Try --set neighbours=20,40.
    nearest = np.argsort(np.linalg.norm(X - x_new, axis=1))[:neighbours]
    return np.quantile(y[nearest], tau)
'''

_EXPERIMENT = """\
import mcq

# mcq list has the names of the DGPs and methods, and mcq show their parameters.
mcq.experiment(
    "NAME",
    title="Out-of-sample R² (%): medians",
    dgp="qcov.location_scale",
    design={"N": [20, 50], "T": [100], "tau": [0.1, 0.5], "rho": [0.0]},
    methods=["Qcov3PRF3", "PQR"],
    metrics=mcq.out_of_sample,
    summary="median",
    reps=50,
    layout=mcq.Layout(rows=("tau",), columns=("N", "method")),
)
"""

_FEW_CELLS = "--where N=100 --where rho=0 --reps 10 --out outputs/NAME"
_KINDS = {
    "dgp": (_DGP, f"table1 --dgp NAME {_FEW_CELLS}"),
    "method": (_METHOD, f"table1 --methods NAME,PQR {_FEW_CELLS}"),
    "experiment": (_EXPERIMENT, "NAME"),
}


def add_parser(subparsers: Any) -> None:
    summary = "write a working DGP, method or experiment to edit"
    parser = subparsers.add_parser("new", help=summary, description=summary)
    parser.add_argument("kind", metavar="KIND", help="dgp, method or experiment")
    parser.add_argument("name", metavar="NAME", help="the name to register it under")
    parser.add_argument("--out", metavar="FILE", help="the file to create (default: NAME.py)")
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    from mcq.harness.define.registry import load_registry
    from mcq.messages import unknown

    kind, name = options.kind.lower(), options.name
    if kind not in _KINDS:
        raise unknown("kind", options.kind, _KINDS)
    if not re.fullmatch(r"[^\W_][\w.+-]*", name):
        raise InputError(
            f"a name starts with a letter or digit, and may also have _ . + and -; not {name!r}"
        )
    path = Path(options.out or f"{name}.py").expanduser()
    if path.suffix != ".py":
        raise InputError(f"a plugin's file name ends in .py, unlike {path}")
    for each in load_registry().named(name):
        if type(each).__name__.lower() == kind and not getattr(each, "scope", None):
            raise InputError(f"the {kind} name {name!r} is already taken, in {each.source}")
    text, arguments = (part.replace("NAME", name) for part in _KINDS[kind])
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already; choose another name or --out") from None
    print(f"Wrote {path}. Run it with:")
    print("  " + shlex.join(["mcq", "run", *arguments.split(), "--plugins", str(path)]))
