"""A bench generator on a loopback socket, written from the makers' command sets. It shares no code with the product.

    with MockGenerator("rigol", rate_ppm=25, distortion_dbc=-70, amplitude_error=0.01) as generator:
        ...  # give `generator.url` or `generator.resource` to the product
        generator.volts(times)  # at an open input; times are on `clock`, by default time.time

Each starts as a bench might leave it: output off, expecting 50 Ω, and set to a large sine. Where a manual leaves the
order of a change open, the mock takes the worst, and `highest_v` sees every step.
"""

import bisect
import contextlib
import re
import socket
import threading
import time
from dataclasses import dataclass, field, replace

import numpy as np

MAKERS = ("keysight", "rigol", "siglent")
LEAST_VPP = 0.002
MOST_V = 10.0
UNDEFINED, OUT_OF_RANGE = '-113,"Undefined header"', '-222,"Data out of range"'


class RefusedError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Panel:
    on: bool = False
    high_load: bool = False
    inverted: bool = False
    modulated: bool = False
    shape: str = "sine"  # or dc, or arb
    hz: float = 1000.0
    vpp: float = 5.0
    offset: float = 0.0
    points: np.ndarray = field(default_factory=lambda: np.zeros(8))
    points_per_s: float = 40e3

    @property
    def scale(self):
        return self.on * (1 if self.high_load else 2)

    @property
    def swing(self):
        return 0 if self.shape == "dc" else self.vpp / 2 * (2 if self.modulated else 1)

    @property
    def cycles_per_s(self):
        return self.points_per_s / len(self.points) if self.shape == "arb" else self.hz


class MockGenerator:
    """
    rate_ppm: how fast its clock runs. distortion_dbc: the third harmonic of a sine, such as -70.
    amplitude_error: a share of every voltage. stuck: "on" or "off" for an output that ignores its switch.
    Further keywords set the `Panel` at the start.
    """

    def __init__(
        self,
        maker="keysight",
        *,
        rate_ppm=0.0,
        distortion_dbc=None,
        amplitude_error=0.0,
        clock=time.time,
        identity=None,
        stuck=None,
        **panel,
    ):
        self._firmware = {"keysight": Keysight, "rigol": Rigol, "siglent": Siglent}[maker](self)
        self.identity = identity or self._firmware.identity
        self._rate = 1 + rate_ppm * 1e-6
        self._third = 0 if distortion_dbc is None else 10 ** (distortion_dbc / 20)
        self._gain = 1 + amplitude_error
        self._clock = clock
        self.stuck = stuck
        self.commands = []  # the first 80 characters of each
        self.refused = []  # those that this maker does not know
        self.highest_v = 0.0  # that the output has ever been set to, before `amplitude_error`
        self._lock = threading.RLock()
        self._times, self._panels = [clock()], [Panel(**panel)]
        self._listener = socket.create_server(("127.0.0.1", 0))
        port = self._listener.getsockname()[1]
        self.url = f"socket://127.0.0.1:{port}"
        self.resource = f"TCPIP0::127.0.0.1::{port}::SOCKET"
        self._connections = []
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        hang_up(self._listener)
        self.drop_connections()

    def drop_connections(self):
        for connection in self._connections:
            hang_up(connection)

    @property
    def panel(self):
        with self._lock:
            return self._panels[-1]

    @property
    def on(self):
        return self.panel.on

    @property
    def history(self):
        with self._lock:
            return list(self._panels)

    def volts(self, times):
        """The output at these times, each under the settings then in force. Safe to call from any thread."""
        times = np.asarray(times, float)
        volts = np.zeros(times.shape)
        if not times.size:
            return volts
        with self._lock:
            first = max(0, bisect.bisect_right(self._times, times.min()) - 1)
            starts, panels = self._times[first:], self._panels[first:]
        in_force = np.maximum(0, np.searchsorted(starts, times, side="right") - 1)
        for index in np.unique(in_force):
            chosen = in_force == index
            volts[chosen] = self._play(panels[index], times[chosen] - starts[index])
        return volts

    def _play(self, panel, seconds):
        cycles = seconds * self._rate * panel.cycles_per_s % 1
        if panel.shape == "arb":
            count = len(panel.points)
            shape = np.interp(cycles * count, np.arange(count), panel.points, period=count)
        else:
            shape = np.sin(2 * np.pi * cycles) + self._third * np.sin(6 * np.pi * cycles)
        sign = -1 if panel.inverted else 1
        return self._gain * panel.scale * (panel.offset + sign * panel.swing * shape)

    def set(self, **changes):
        if self.stuck and "on" in changes:
            changes["on"] = self.stuck == "on"
        with self._lock:
            if all(name != "points" and getattr(self.panel, name) == value for name, value in changes.items()):
                return
            panel = replace(self.panel, **changes)
            self._times.append(self._clock())
            self._panels.append(panel)
            self.highest_v = max(self.highest_v, panel.scale * (abs(panel.offset) + panel.swing))

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                self._connections.append(connection)
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection):
        with contextlib.suppress(OSError), connection, connection.makefile("rb") as stream:
            while line := stream.readline():
                if hasattr(socket, "TCP_QUICKACK"):  # or the query behind each command would wait 40 ms
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                if block := re.match(rb"C1:WVDT .*?LENGTH,(\d+),.*?WAVEDATA,", line):
                    line += stream.read(max(0, block.end() + int(block[1]) + 1 - len(line)))
                if (answer := self._obey(line[:-1].decode("latin-1"))) is not None:
                    connection.sendall(answer.encode() + b"\n")

    def _obey(self, command):
        if not command.strip():
            return None
        with self._lock:
            self.commands.append(command[:80])
            if command in ("*IDN?", "*OPC?"):
                return self.identity if command == "*IDN?" else "1"
            try:
                return self._firmware.obey(command)
            except (RefusedError, ValueError, KeyError) as error:
                complaint = str(error) if isinstance(error, RefusedError) else '-224,"Illegal parameter value"'
                self._firmware.errors.append(complaint)
                if complaint != OUT_OF_RANGE:
                    self.refused.append(command[:80])
                return None


def hang_up(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()


def header_pattern(syntax):
    """A manual's `[:SOURce[1]]:APPLy:DC` as a regular expression: each word short or whole, and brackets optional."""
    words = re.sub(r"([A-Z]+)([a-z]+)", lambda word: f"{word[1]}(?:{word[2].upper()})?", syntax.removesuffix("?"))
    return words.replace("[", "(?:").replace("]", ")?").replace("*", r"\*") + r"\?" * syntax.endswith("?")


def switch(word):
    return {"ON": True, "1": True, "OFF": False, "0": False}[word]


class Scpi:
    """What Keysight and Rigol have in common."""

    def __init__(self, generator):
        self.generator = generator
        self.errors = []
        self.table = {
            "*CLS": self.errors.clear,
            ":SYSTem:ERRor?": lambda: self.errors.pop(0) if self.errors else self.no_error,
            ":OUTPut[1][:STATe]": lambda word: generator.set(on=switch(word)),
            ":OUTPut[1][:STATe]?": lambda: self.states[generator.on],
            ":OUTPut[1]:LOAD": lambda ohms: generator.set(high_load=ohms in ("INF", "INFINITY")),
            ":OUTPut[1]:POLarity": lambda word: generator.set(inverted={"NORM": False, "INV": True}[word]),
            "[:SOURce[1]]:VOLTage:UNIT": lambda unit: {"VPP": None}[unit],
            "[:SOURce[1]]:APPLy:SINusoid": lambda hz, vpp, offset, phase="0": self.apply("sine", vpp, offset, hz=hz),
            "[:SOURce[1]]:APPLy:DC": lambda hz, vpp, offset: self.apply("dc", vpp, offset),
            "[:SOURce[1]]:APPLy:ARBitrary": lambda rate, vpp, offset: self.apply("arb", vpp, offset, points_per_s=rate),
        }

    def obey(self, command):
        header, _, rest = command.strip().upper().partition(" ")
        header = header if header[0] in ":*" else ":" + header
        for syntax, action in self.table.items():
            if re.fullmatch(header_pattern(syntax), header):
                try:
                    return action(*(word.strip() for word in rest.split(",") if rest))
                except TypeError:
                    raise RefusedError('-109,"Missing parameter"') from None
        raise RefusedError(UNDEFINED)


class Keysight(Scpi):
    """A 33500B. APPLy changes everything at once, ends any modulation, and switches the output on."""

    identity = "Agilent Technologies,33511B,MY00000000,5.03-1.19-2.00-58-00"
    no_error = '+0,"No error"'
    states = ("0", "1")

    def __init__(self, generator):
        super().__init__(generator)
        self.memory = {}
        self.table |= {
            "[:SOURce[1]]:DATA:VOLatile:CLEar": self.memory.clear,
            "[:SOURce[1]]:DATA:ARBitrary": self.store,
            "[:SOURce[1]]:FUNCtion:ARBitrary": lambda name: generator.set(points=self.memory[name]),
        }

    def store(self, name, *points):
        points = np.array(points, float)
        if name in self.memory or len(name) > 12 or not 8 <= len(points) <= 65536 or np.abs(points).max() > 1:
            raise RefusedError(OUT_OF_RANGE)
        self.memory[name] = points

    def apply(self, shape, vpp, offset, **pace):
        vpp, offset = 0.1 if vpp == "DEF" else float(vpp), float(offset)
        if vpp < LEAST_VPP or abs(offset) + vpp / 2 * (shape != "dc") > MOST_V:
            raise RefusedError(OUT_OF_RANGE)
        pace = {name: float(value) for name, value in pace.items()}
        self.generator.set(shape=shape, vpp=vpp, offset=offset, on=True, modulated=False, **pace)


def worst_first(generator, changes):
    """Make the changes one at a time, always next the one that leaves the highest voltage."""

    def peak(name):
        panel = replace(generator.panel, **{name: changes[name]})
        return abs(panel.offset) + panel.swing

    while changes:
        name = max(changes, key=peak)
        generator.set(**{name: changes.pop(name)})


class Rigol(Scpi):
    """A DG1000Z. APPLy leaves the output as it was. Levels are clamped in silence, and kept to four figures."""

    identity = "Rigol Technologies,DG1032Z,DG1ZA000000000,03.01.12"
    no_error = '0,"No error"'
    states = ("OFF", "ON")

    def __init__(self, generator):
        super().__init__(generator)
        self.by_sample_rate = False
        self.table |= {
            ":OUTPut[1]:LOAD?": lambda: "9.900000E+37" if generator.panel.high_load else "5.000000E+01",
            "[:SOURce[1]]:APPLy?": self.settings,
            "[:SOURce[1]]:VOLTage:OFFSet": lambda offset: generator.set(offset=float(offset)),
            "[:SOURce[1]]:MOD[:STATe]": lambda word: generator.set(modulated=switch(word)),
            "[:SOURce[1]]:SWEep:STATe": lambda word: {"OFF": None}[word],
            "[:SOURce[1]]:BURSt[:STATe]": lambda word: {"OFF": None}[word],
            "[:SOURce[1]]:HARMonic[:STATe]": lambda word: {"OFF": None}[word],
            "[:SOURce[1]]:FUNCtion:ARBitrary:MODE": lambda mode: setattr(self, "by_sample_rate", mode == "SRAT"),
            "[:SOURce[1]]:FUNCtion:ARBitrary:SRATe?": lambda: f"{generator.panel.points_per_s:.6E}",
            "[:SOURce[1]][:TRACe]:DATA:DAC": self.store,
        }

    def settings(self):
        panel = self.generator.panel
        if panel.shape == "dc":
            return f'"DC,DEF,DEF,{panel.offset:.6E}"'
        name = "SIN" if panel.shape == "sine" else "USER"
        return f'"{name},{panel.cycles_per_s:.6E},{panel.vpp:.6E},{panel.offset:.6E},0.000000E+00"'

    def store(self, memory, *codes):
        codes = np.array([int(code) for code in codes])
        if memory != "VOLATILE" or not 8 <= len(codes) <= 16384 or codes.min() < 0 or codes.max() > 16383:
            raise RefusedError(OUT_OF_RANGE)
        if len(codes) < 8192 and not self.by_sample_rate:
            codes = np.interp(np.arange(8192) / 8192 * len(codes), np.arange(len(codes)), codes)
        self.generator.set(points=codes / 8191.5 - 1, shape="arb")  # it plays at once, at the level it had

    def apply(self, shape, vpp, offset, **pace):
        vpp = np.clip(5.0 if vpp == "DEF" else float(vpp), LEAST_VPP, 2 * MOST_V)
        offset = np.clip(float(offset), -MOST_V, MOST_V)
        changes = {"shape": shape, "vpp": float(f"{vpp:.4g}"), "offset": float(f"{offset:.4g}")}
        worst_first(self.generator, changes | {name: float(value) for name, value in pace.items()})


class Siglent:
    """An SDG2000X. It takes pairs from left to right, clamps in silence, and never reports an error."""

    identity = "Siglent Technologies,SDG2042X,SDG2X000000000,2.01.01.23R7"

    def __init__(self, generator):
        self.generator = generator
        self.errors = []  # which no query reads
        self.memory = {}
        self.chosen = "StairUp"
        self.true_arb = False

    def obey(self, command):
        header, _, rest = command.partition(" ")
        if header.endswith("?"):
            return f"{header[:-1]} {self.answer(header)}"
        rest, _, block = rest.partition(",WAVEDATA,")
        words = rest.strip().split(",")
        if header == "C1:OUTP" and words[0] in ("ON", "OFF"):
            self.generator.set(on=words.pop(0) == "ON")
        pairs = dict(zip(words[::2], words[1::2], strict=True))
        if header == "C1:WVDT":
            self.memory[pairs["WVNM"]] = np.frombuffer(block.encode("latin-1"), "<i2") / 32767, pairs
            return None
        for key, value in pairs.items():
            self.take(header, key, value)
        return None

    def take(self, header, key, value):
        generator = self.generator
        match header, key:
            case "C1:OUTP", "LOAD":
                generator.set(high_load=value == "HZ")
            case "C1:OUTP", "PLRT":
                generator.set(inverted={"NOR": False, "INVT": True}[value])
            case "C1:MDWV", "STATE":
                generator.set(modulated=switch(value))
            case ("C1:SWWV" | "C1:BTWV", "STATE") | ("C1:HARM", "HARMSTATE") if value == "OFF":
                pass
            case "C1:BSWV", "WVTP":
                generator.set(shape={"SINE": "sine", "DC": "dc", "ARB": "arb"}[value])
            case "C1:BSWV", "FRQ" | "AMP" if generator.panel.shape == "dc":
                pass
            case "C1:BSWV", "FRQ":
                generator.set(hz=float(value))
            case "C1:BSWV", "AMP":
                generator.set(vpp=float(np.clip(float(value), LEAST_VPP, 2 * MOST_V)))
            case "C1:BSWV", "OFST":
                generator.set(offset=float(np.clip(float(value), -MOST_V, MOST_V)))
            case "C1:ARWV", "NAME":  # the waveform brings the level that was stored with it
                points, stored = self.memory[value]
                self.chosen, self.true_arb = value, False
                generator.set(points=points, points_per_s=float(stored["FREQ"]) * len(points))
                worst_first(generator, {"shape": "arb", "vpp": float(stored["AMPL"]), "offset": float(stored["OFST"])})
            case "C1:SRATE", "MODE":
                self.true_arb = {"TARB": True, "DDS": False}[value]
            case "C1:SRATE", "VALUE" if self.true_arb:
                generator.set(points_per_s=float(value))
            case _:
                raise RefusedError(UNDEFINED)

    def answer(self, query):
        panel = self.generator.panel
        load, polarity = "HZ" if panel.high_load else "50", "INVT" if panel.inverted else "NOR"
        wave = f"FRQ,{panel.cycles_per_s:.10g}HZ,PERI,{1 / panel.cycles_per_s:g}S,AMP,{panel.vpp:g}V,"
        return {
            "C1:OUTP?": f"{'ON' if panel.on else 'OFF'},LOAD,{load},PLRT,{polarity}",
            "C1:BSWV?": f"WVTP,{panel.shape.upper()},{wave * (panel.shape != 'dc')}OFST,{panel.offset:g}V",
            "C1:ARWV?": f"NAME,{self.chosen}.bin",
            "C1:SRATE?": f"MODE,TARB,VALUE,{panel.points_per_s:.10g}Sa/s,INTER,LINE" if self.true_arb else "MODE,DDS",
        }[query]
