"""Moldova's fallback: a recording proves operation only where it shows the declared response."""

import numpy as np
import pytest

from connectors.model.market_time import INTERVAL_MS, format_utc
from connectors.tables.options import ReadOptions
from connectors.words import InputError
from reserves.fcr.example.simulation import Plant, wandering_mhz
from reserves.fcr.limits import Setting
from reserves.fcr.proof import prove_operation
from tests.support.cli import public_data

START_MS = 1_772_438_400_000  # 2026-03-02T08:00:00Z
FCR_MW = 2.0
SETTING = Setting(pn_mw=25, droop_pct=5)  # 2 MW at 200 mHz


def half_an_hour_mhz():
    return wandering_mhz(1800, np.random.default_rng(1))[::10]


def injection_mw(deviation_mhz, **traits):
    noise = np.random.default_rng(2).normal(0, 0.02, len(deviation_mhz))
    return -Plant(SETTING, baseline_mw=-12, **traits).power_mw(deviation_mhz, period_s=1) + noise


def proofs(folder, deviation_mhz, power_mw, kept=slice(None), declared_mw=FCR_MW, **options):
    lines = [
        f"{format_utc(START_MS + second * 1000)},{50 + deviation_mhz[second] / 1000:.4f},"
        + ("" if np.isnan(power_mw[second]) else f"{power_mw[second]:.4f}")
        for second in np.arange(len(power_mw))[kept]
    ]
    path = folder / "recording.csv"
    path.write_text("\n".join(["time,frequency_hz,power_mw", *lines]))
    starts_ms = START_MS + np.arange(len(power_mw) // 900) * INTERVAL_MS
    declared = np.full(len(starts_ms), declared_mw)
    return prove_operation(path, starts_ms, declared, ReadOptions(), **options)[0]


def proven(*args, **options):
    return [proof.proven for proof in proofs(*args, **options)]


@pytest.mark.parametrize(
    ("traits", "expected"),
    [
        ({}, True),
        ({"dead_band_mhz": 10}, True),
        ({"backlash_mhz": 5}, True),
        ({"drift_mw_per_h": 8}, True),
        ({"gain": 0.86}, True),
        ({"gain": 0.72}, False),
        ({"gain": 0}, False),
        ({"gain": -1}, False),
    ],
    ids=str,
)
def test_only_the_declared_response_is_proof(tmp_path, traits, expected):
    deviation = half_an_hour_mhz()
    assert proven(tmp_path, deviation, injection_mw(deviation, **traits)) == [expected] * 2


def test_consumption_is_proof_when_it_is_said_to_be_consumption(tmp_path):
    deviation = half_an_hour_mhz()
    assert proven(tmp_path, deviation, -injection_mw(deviation), injection=False) == [True, True]


@pytest.mark.parametrize("off_from_s", [900, 1500])
def test_an_interval_in_which_the_control_went_off_is_not_proven(tmp_path, off_from_s):
    deviation = half_an_hour_mhz()
    power = injection_mw(deviation)
    power[off_from_s:] = power[off_from_s]
    assert proven(tmp_path, deviation, power) == [True, False]


@pytest.mark.parametrize(("missing_s", "expected"), [(80, True), (100, False), (900, False)])
def test_nine_tenths_of_the_interval_must_be_recorded(tmp_path, missing_s, expected):
    deviation = half_an_hour_mhz()
    power = injection_mw(deviation)
    power[-missing_s:] = np.nan
    assert proven(tmp_path, deviation, power) == [True, expected]


@pytest.mark.parametrize(("spacing_s", "expected"), [(10, True), (11, False)])
def test_samples_may_be_ten_seconds_apart(tmp_path, spacing_s, expected):
    deviation = half_an_hour_mhz()
    kept = slice(None, None, spacing_s)
    assert proven(tmp_path, deviation, injection_mw(deviation), kept) == [expected] * 2


def test_a_frozen_frequency_proves_nothing(tmp_path):
    (proof,) = proofs(tmp_path, np.zeros(900), injection_mw(np.zeros(900)))
    assert (proof.proven, "moved too little" in str(proof.reason)) == (False, True)


@pytest.mark.parametrize("declared_mw", [0, np.nan])
def test_nothing_declared_is_nothing_proven(tmp_path, declared_mw):
    deviation = half_an_hour_mhz()
    assert not any(proven(tmp_path, deviation, injection_mw(deviation), declared_mw=declared_mw))


def test_elapsed_seconds_cannot_be_placed_in_an_interval(tmp_path):
    path = tmp_path / "recording.csv"
    path.write_text("time,frequency_hz,power_mw\n0,50,1\n1,50,1\n")
    with pytest.raises(InputError, match="date and time"):
        prove_operation(path, np.array([START_MS]), np.array([FCR_MW]), ReadOptions())


@pytest.mark.parametrize(("gain", "expected"), [(1, True), (0.5, False)])
def test_a_plant_driven_by_the_real_frequency(tmp_path, gain, expected):
    hz = np.loadtxt(public_data("frequency-hour.csv"), delimiter=",", skiprows=1, usecols=1)
    deviation = (hz - 50) * 1000
    assert proven(tmp_path, deviation, injection_mw(deviation, gain=gain)) == [expected] * 4
