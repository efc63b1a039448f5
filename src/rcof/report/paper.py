"""The paper's figures and the report on its claims, as files."""

from pathlib import Path

from rcof.report.canvas import save
from rcof.report.plotting import plot
from rcof.study.claims import claims
from rcof.study.paper import PaperData
from rcof.study.tables import to_csv
from rcof.system.output import write_atomically

_FIRM_TRIALS = 1000
_TITLES = {
    "figure1": "Soft handoff, 8 cells, gamma uniform on 0.5 to 1",
    "figure2": "Soft handoff, 8 cells, gamma 0.7",
    "figure3": "Real Rayleigh fading, 20 users, 5 antennas",
}


def write_paper(data: PaperData, out: Path) -> str:
    """Write every file, and return the report."""
    for name, title in _TITLES.items():
        table = getattr(data, name)
        write_atomically(out / f"{name}.csv", to_csv(table).encode())
        figure = plot(table, title=title)
        for kind in ("png", "pdf"):
            save(figure, out / f"{name}.{kind}")
    write_atomically(out / "gamma1.csv", to_csv(data.gamma1).encode())
    write_atomically(out / "uncapped.csv", to_csv(data.uncapped).encode())
    lines = [
        "# The paper's claims, computed",
        "",
        "Hong and Caire, Reverse Compute and Forward (ISIT 2012), results section. Random channels "
        f"have {data.figure3['trials'].max():,} trials. The tests are ours: the paper gives no "
        "tolerances. `cdpc` and `bound` are sum rates per cell, which flatter the symmetric rate.",
    ]
    if data.figure3["trials"].max() < _FIRM_TRIALS:
        lines.append(f"\n**With under {_FIRM_TRIALS} trials, chance can turn a close verdict.**")
    for number, claim in enumerate(claims(data), 1):
        lines += [
            f"\n{number}. {claim.text} **{'Holds' if claim.holds else 'Does not hold'}.**",
            f"   - Test: {claim.test}.",
            f"   - Computed: {claim.computed}.",
        ]
    report = "\n".join(lines) + "\n"
    write_atomically(out / "report.md", report.encode())
    return report
