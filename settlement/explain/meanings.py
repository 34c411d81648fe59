"""What each flag, and each fate of a stored row, means."""

from connectors.model.schedules import Standing
from realtime.kernel.fast.result_arrays import Flag
from realtime.results.doubts import DOUBTS
from settlement.explain.samples import Fate

FLAGS = {
    Flag.no_schedule: "No schedule row covers this interval, so energies and Pp are empty.",
    Flag.no_data: (
        "There is no value to work from, so energies and Pp are empty, unless the unit was not "
        "selected and could earn nothing."
    ),
    Flag.incomplete: (
        "For part of the interval no value held. Method time earns nothing there; "
        "method mean extends the other values over it, unless the unit was out of regulation."
    ),
    Flag.not_selected: (
        "The unit regulated with no band selected. That earns nothing, and is an imbalance "
        "(8.3.1, 9.3.1)."
    ),
    Flag.band_below_minimum: "The selected band is below the minimum, and earns nothing (8.2.2.1).",
    Flag.asymmetric_band: (
        "RRSC and RRSS differ, so N can be read two ways. integration.unequal_band decides: "
        "on their sum (eq. 11, 12), or on each direction's own reserve (eq. 9, 10)."
    ),
    Flag.capped: "The set-points asked for more than the reserve, which alone counts (8.3.8).",
    Flag.out_of_regulation: (
        "The unit was selected, but out of regulation for more than 60 s (8.2.1.1 a)."
    ),
    Flag.regulation_assumed: (
        "For some of the time the unit had never sent in_regulation, and was taken to be in it."
    ),
    Flag.out_of_range: "An N lay more than 2 points outside 0-100 %, and was treated as bad.",
    **{Flag[name]: doubt.cause for name, doubt in DOUBTS.items()},
}

FATES = {
    Fate.counted: "Good values, each the first stored for its time.",
    Fate.clamped: "Also counted: N within 2 points outside 0-100 %, taken as 0 or 100.",
    Fate.out_of_range: "N further out. The value is ignored, and ends the hold.",
    Fate.bad: "Bad quality. Value and state are ignored, and the hold ends.",
    Fate.repeated: "Copies, which change nothing. Compacting a day drops the exact ones.",
    Fate.conflicting: "They contradict an earlier row of the same time, which wins.",
    Fate.state: "They only set in_regulation.",
    Fate.renewal: "A change-only source vouches that the last value still stands.",
    Fate.bad_state: "Each stands for an in_regulation that was refused or of bad quality.",
}

STANDINGS = {
    Standing.new: "replaced",
    Standing.repeat: "passed over: nothing new",
    Standing.older: "passed over: issued earlier",
    Standing.maybe_older: "passed over, but may be newer",
    Standing.maybe_newer: "replaced",
    Standing.maybe_cut: "replaced",
}
IN_FORCE = {
    Standing.new: "in force",
    Standing.maybe_newer: "in force, but may be older",
    Standing.maybe_cut: "in force, but may be cut short",
}


def flag_meaning(name: str) -> str:
    """An edited file can hold any word."""
    return FLAGS[Flag[name]] if name in Flag.__members__ else "Not a flag that this program writes."
