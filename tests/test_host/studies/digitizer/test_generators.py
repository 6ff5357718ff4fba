"""Each maker's dialect against a mock that is strict about it."""

import itertools
import socket
import sys

import numpy as np
import pytest

from firmware_sim import Device, InputError
from host.link.generators import scpi
from host.link.transport import LinkError
from host.studies.digitizer.errors import UnsupportedError
from host.studies.digitizer.stimulus import ScpiGenerator, Stimulus, Waveform
from support.mock_generator import MAKERS, MockGenerator

# Its codes include the bytes of a newline.
RAMP = Waveform("ramp", np.r_[np.linspace(-1, 1, 999), 0x0A0A / 32767], 500.0)
TIMES = np.arange(1000) / 500

every_maker = pytest.mark.parametrize("maker", MAKERS)


@pytest.fixture(autouse=True)
def _without_a_vendor_library(monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")


def stopped(maker, **options):
    """Every setting begins at time zero."""
    return MockGenerator(maker, clock=lambda: 0.0, **options)


@every_maker
@pytest.mark.parametrize("route", ["url", "resource"])
def test_the_output_is_what_was_asked_however_the_generator_was_left(maker, route):
    with stopped(maker, inverted=True, modulated=True, offset=3.0) as mock:
        generator = ScpiGenerator(getattr(mock, route), 1.0)
        assert generator.name == mock.identity
        assert not mock.on
        for stimulus, expected in [
            (Stimulus(0.4, 3.25), 0.4 * np.sin(2 * np.pi * 3.25 * TIMES)),
            (Stimulus(-0.7), -0.7),
            (Stimulus(0.9, waveform=RAMP), 0.9 * RAMP.points),
            (Stimulus(), 0),
            (Stimulus(0.2), 0.2),
        ]:
            generator.apply(stimulus)
            np.testing.assert_allclose(mock.volts(TIMES), expected, atol=2**-14)
        generator.close()
    assert not mock.on
    assert mock.refused == []
    assert mock.highest_v == pytest.approx(0.9)


@every_maker
def test_no_change_between_two_settings_passes_the_safe_input(maker):
    safe_v = 0.61238  # which four figures would round up
    short = Waveform("short", np.linspace(-1, 1, 8), 8.0)
    stimuli = [Stimulus(safe_v), Stimulus(-safe_v), Stimulus(safe_v, 5), Stimulus(safe_v, waveform=short), Stimulus()]
    with stopped(maker, offset=3.0) as mock:
        generator = ScpiGenerator(mock.url, safe_v)
        for stimulus in itertools.chain(*itertools.product(stimuli, repeat=2)):
            generator.apply(stimulus)
        with pytest.raises(UnsupportedError, match="above the safe input"):
            generator.apply(Stimulus(0.62))
        generator.close()
    assert 0.998 * safe_v < mock.highest_v <= safe_v


@every_maker
def test_a_marker_holds_until_the_waveform_has_been_sent(maker):
    with stopped(maker) as mock:
        generator = ScpiGenerator(mock.url, 1.0)
        generator.apply(Stimulus(0.3))
        since = len(mock.history) - 1
        generator.apply(Stimulus(0.9, waveform=RAMP))
        generator.close()
    before = [panel for panel in mock.history[since:] if len(panel.points) != len(RAMP.points)]
    assert {(panel.on, panel.shape, panel.offset) for panel in before} == {(True, "dc", 0.3)}


@every_maker
@pytest.mark.parametrize("stimulus", [Stimulus(12.0), Stimulus(12.0, 5), Stimulus(2e-4, 5)])
def test_a_level_out_of_range_is_unsupported_even_where_it_is_clamped_in_silence(maker, stimulus):
    with stopped(maker) as mock:
        generator = ScpiGenerator(mock.url, 20.0)
        generator.apply(Stimulus(0.5))
        with pytest.raises(UnsupportedError, match=r"cannot give .* see \[spec\] attenuation"):
            generator.apply(stimulus)
        assert not mock.on
        generator.apply(Stimulus(0.25))
        assert mock.volts([0]) == 0.25
        generator.close()


@pytest.mark.parametrize(
    ("maker", "identity", "points", "reason"),
    [
        ("keysight", None, 65537, "up to 65536 points"),
        ("rigol", None, 16385, "up to 16384 points"),
        ("siglent", "Siglent Technologies,SDG1032X,0,1", 16385, "up to 16384 points"),
        ("siglent", "*IDN SDG,SDG1025,0,1", 100, "only to the SDG1000X"),
    ],
)
def test_a_waveform_that_the_generator_cannot_hold_is_unsupported(maker, identity, points, reason):
    with stopped(maker, identity=identity) as mock:
        generator = ScpiGenerator(mock.url, 1.0)
        with pytest.raises(UnsupportedError, match=reason):
            generator.apply(Stimulus(0.5, waveform=Waveform("long", np.zeros(points), 100.0)))
        generator.close()


@every_maker
def test_an_output_that_stays_off_is_noticed(maker):
    with stopped(maker, stuck="off") as mock:
        generator = ScpiGenerator(mock.url, 1.0)
        with pytest.raises(UnsupportedError, match="output did not switch on"):
            generator.apply(Stimulus(0.5, 5))
        generator.close()


@every_maker
def test_an_output_that_stays_on_is_an_error(maker):
    with stopped(maker) as mock:
        generator = ScpiGenerator(mock.url, 1.0)
        generator.apply(Stimulus(0.5, 5))
        mock.stuck = "on"
        with pytest.raises(LinkError, match="OFF BY HAND"):
            generator.apply(Stimulus())
        with pytest.raises(LinkError, match="OFF BY HAND"):
            generator.close()


@every_maker
def test_the_output_is_switched_off_over_a_new_connection_if_the_old_is_lost(maker):
    with stopped(maker) as mock:
        generator = ScpiGenerator(mock.url, 1.0)
        generator.apply(Stimulus(0.5, 5))
        mock.drop_connections()
        generator.close()
        assert not mock.on


def test_a_generator_under_another_name_needs_its_dialect_to_be_given(monkeypatch):
    with stopped("siglent", identity="Teledyne Test Tools,T3AFG40,0,1", on=True) as mock:
        with monkeypatch.context() as patch:
            patch.setattr(scpi, "_ANSWER_S", 0.5)
            with pytest.raises(LinkError, match=r"T3AFG40.*cannot be set up.*--dialect \(keysight, rigol, siglent"):
                ScpiGenerator(mock.url, 1.0)
        generator = ScpiGenerator(mock.url, 1.0, dialect="Siglent")
        generator.apply(Stimulus(0.5))
        assert mock.volts([0]) == 0.5
        generator.close()


def test_an_unknown_dialect_is_refused_before_anything_is_sent():
    with stopped("rigol") as mock, pytest.raises(InputError, match="choose from keysight, rigol, siglent, generic"):
        ScpiGenerator(mock.url, 1.0, dialect="tek")
    assert mock.commands == []


@pytest.mark.parametrize("dialect", [None, "keysight"])
def test_the_emulated_generator_is_worked_in_the_same_way(dialect):
    device = Device("modern-24")
    generator = ScpiGenerator(device, 1.0, dialect=dialect)
    generator.apply(Stimulus(0.5))
    assert device._generator.read(1).tolist() == [[0.5]] * 3
    generator.close()
    assert not device._generator.on


def test_without_pyvisa_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    with stopped("rigol") as mock, pytest.raises(InputError, match=r"pip install '\.\[visa\]'"):
        ScpiGenerator(mock.resource, 1.0)


def test_a_visa_resource_that_is_misspelt_or_absent_is_named_in_the_error():
    with pytest.raises(InputError, match=r"TCPIP0::127\.0\.0\.1::SOCKET: not a VISA resource name"):
        ScpiGenerator("TCPIP0::127.0.0.1::SOCKET", 1.0)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match=r"::SOCKET: .*check the name"):
            ScpiGenerator(f"TCPIP0::127.0.0.1::{deaf.getsockname()[1]}::SOCKET", 1.0)


def test_the_mock_has_the_errors_that_it_is_given():
    with stopped("keysight", rate_ppm=1e4, distortion_dbc=-60, amplitude_error=0.02) as mock:
        generator = ScpiGenerator(mock.url, 1.0)
        generator.apply(Stimulus(0.5, 100))
        lines = np.abs(np.fft.rfft(mock.volts(np.arange(1000) / 1000))) / 500
        generator.close()
    np.testing.assert_allclose(lines[[101, 303]], [0.51, 0.51e-3])
