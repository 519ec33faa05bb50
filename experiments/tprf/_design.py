"""The cells that Tables 3 and A2 share."""

CELLS = {
    # An axis, so that the table names the reading and keeps the printed values beside each.
    "factors": ["uncorrelated"],
    ("N", "T"): [(100, 100), (200, 200)],
    ("rho_f", "rho_g", "a", "d"): [(0, 0, 0, 0)]
    + [(*rho, a, d) for rho in [(0.3, 0.9), (0.9, 0.3)] for a in (0.3, 0.9) for d in (0, 1)],
}
