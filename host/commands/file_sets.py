"""The names of the files that belong together, and which of them a new run puts out of date."""

from collections.abc import Collection
from pathlib import Path

REPORT = "report.html"
REPORT_DATA = "report_data"  # a folder, for the events of a large report
CATALOG = ("events.csv", "picks.csv")
MEASURED = ("spectra.csv", "rejected.csv", "windows.csv")
PULLED = ("spectra.csv", "rejected.csv", "onsets.csv", "stations.xml", "oscillograph.html")
STREAMED = ("gaps.csv", "status.csv", "clock.csv")
INVERTED = ("sources.csv", "residuals.csv", "sites.csv", "source_spectra.csv", "path.csv", "result.json")
FALL_OFF = ("slopes.csv", "q.csv", "averages.csv")
RATIOS = ("q.csv", "depths.csv")
EGF = ("egf.csv", "egf_pairs.csv", "egf_left_out.csv")
LIMITS = ("limits.csv", "limits.json")
HIL = ("hil.json", "junit.xml")
HUDDLE = ("huddle.csv", "huddle.json")
FIRMWARE = ("firmware.elf", "firmware.bin", "footprint.json", "profile.h")
CRACK = ("corners.csv", "pulses.csv", "pulse_spectra.csv")
REPRODUCED = ("reproduction.csv",)
# In a folder that is given as an input these are read, while results are passed over.
FOUND_BY_SEARCH = (*CATALOG, "onsets.csv", "stations.xml")

_WITH_INVERSION = (*INVERTED, "magnitudes.xml", "comparison.csv", "truth.csv")
# The files of each of these must all come from one run.
_RESULTS = (_WITH_INVERSION, FALL_OFF, RATIOS, EGF, LIMITS, HIL, HUDDLE, CRACK, REPRODUCED)


def outdated_by(names: Collection[str], folder: Path) -> set[str]:
    """The files in a folder that were made together with any of these."""
    touched = (results for results in _RESULTS if not set(results).isdisjoint(names))
    found = {name for results in touched for name in results if (folder / name).exists()}
    if not found and REPORT not in names:
        return found
    return found | {REPORT} | {f"{REPORT_DATA}/{path.name}" for path in (folder / REPORT_DATA).glob("*.js")}


def results_of_spectra(folder: Path) -> set[str]:
    """The files in a folder that derive from its `spectra.csv`."""
    return outdated_by(("sources.csv", "slopes.csv", "egf.csv"), folder) if (folder / "spectra.csv").exists() else set()


def beside(spectra: Path, what: str) -> Path:
    """Where a table of band amplitudes has its `rejected` or its `windows`."""
    return spectra.with_name(f"{what}.csv" if spectra.name == "spectra.csv" else f"{spectra.stem}.{what}.csv")
