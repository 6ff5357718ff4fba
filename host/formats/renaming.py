"""A table of codes that differ between waveforms, picks and station metadata, and its application to all three."""

import dataclasses
import fnmatch
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from firmware_sim.errors import InputError, warn
from host.formats.recordings.segments import Segment
from host.formats.stations.epochs import ANY, ChannelEpoch, normal_codes
from host.formats.tables.rows import Rows, read_table
from host.model.display import some_of
from host.model.events import Event
from host.model.samples import Codes

MAX_RULES = 10_000
_ALIASES = {"old": "from", "new": "to"}
_CODE = re.compile(r"[\w?*-]*")
_FORMS = "write STA, NET.STA or NET.STA.LOC.CHA"


class Rule(NamedTuple):
    pattern: Codes
    target: Codes  # * keeps a code, and ? one of its characters
    text: str  # where it stands and what it says, for messages


class Renaming:
    """Each of the four codes is set by the first rule that matches and gives it. Rules do not chain."""

    def __init__(self, rules: Sequence[Rule] = (), label: str = "") -> None:
        self._rules = rules
        self._label = label
        self._matched: set[Rule] = set()
        self._fitting: dict[Codes, list[Rule]] = {}

    def codes(self, codes: Codes) -> Codes:
        """The new codes. A code of * is not known, and is matched only by a rule that takes any."""
        return _applied([rule for rule in self._rules_for(codes) if _is_certain(rule, codes)], codes)

    def segments(self, segments: Iterable[Segment]) -> list[Segment]:
        renamed = []
        for segment in segments:
            codes = self.codes(segment.codes)
            changed = codes != segment.codes
            renamed.append(dataclasses.replace(segment, codes=codes, stored_as=segment.codes) if changed else segment)
        return renamed

    def epochs(self, epochs: Iterable[ChannelEpoch]) -> list[ChannelEpoch]:
        """An epoch that stands for a whole station also follows any of its channels that is renamed."""
        return [
            epoch if codes == epoch.codes else dataclasses.replace(epoch, codes=codes)
            for epoch in epochs
            for codes in (self.codes(epoch.codes), *self._possible(epoch.codes))
        ]

    def events(self, events: list[Event], recorded: Collection[str]) -> list[Event]:
        """Picks follow their station's channels. `recorded` holds the bare station codes of the renamed waveforms."""
        if not self._rules:
            return events
        return [dataclasses.replace(event, picks=self._picks(event, recorded)) for event in events]

    def report_unmatched(self) -> None:
        if unmatched := [rule.text for rule in self._rules if rule not in self._matched]:
            warn(f"{self._label}: no waveform, pick or station metadata matches {some_of(unmatched)}; check the codes.")

    def _picks(self, event: Event, recorded: Collection[str]) -> dict[tuple[str, str], float]:
        picks: dict[tuple[str, str], float] = {}
        for (name, phase), time_s in event.picks.items():
            network, _, station = name.rpartition(".")
            codes = (network or ANY, station, ANY, ANY)
            names = [self.codes(codes), *self._possible(codes)]
            for new in [new for new in names if new[1] in recorded] or names[:1]:
                # Of two that come to share a name, the later in the list was given to prevail.
                picks[f"{new[0]}.{new[1]}".lstrip("*."), phase] = time_s
        return picks

    def _possible(self, codes: Codes) -> list[Codes]:
        """The other stations that these codes may have become, by rules that ask about a code which is not known."""
        rules = self._rules_for(codes)
        certain = [rule for rule in rules if _is_certain(rule, codes)]
        settled = _applied(certain, codes)
        possible = []
        for doubtful in (rule for rule in rules if rule not in certain):
            new = _applied([rule for rule in rules if rule is doubtful or rule in certain], codes)
            kept = (code if own != ANY else ANY for own, code in zip(settled[2:], new[2:], strict=True))
            location, channel = kept
            possible.append((new[0], new[1], location, channel))
        return [new for new in dict.fromkeys(possible) if new != settled]

    def _rules_for(self, codes: Codes) -> list[Rule]:
        """Those that match, or may."""
        if codes not in self._fitting:
            own = normal_codes(codes)
            self._fitting[codes] = [rule for rule in self._rules if all(map(_fits, own, rule.pattern))]
            self._matched.update(rule for rule in self._fitting[codes] if _is_certain(rule, codes) or own[3] == ANY)
        return self._fitting[codes]


def read_renaming(path: Path) -> Renaming:
    """Read a table with the columns `from` and `to`."""
    rules: dict[Codes, Rule] = {}
    for rows in read_table(path, ("from", "to"), aliases=_ALIASES):
        if len(rules) + len(rows) > MAX_RULES:
            raise InputError(f"{path}: has over {MAX_RULES} rows; use wildcards, as in XX.*,YY.*")
        pairs = zip(rows.text("from", required=True), rows.text("to", required=True), strict=True)
        for row, (old, new) in enumerate(pairs):
            rule = Rule(_codes(rows, row, "from", old), _codes(rows, row, "to", new), f"{old} (line {rows.lines[row]})")
            if any(ANY in code[:-1] for code in rule.target):
                raise rows.error(row, "to", "a * must end its code; use ? to keep one character")
            if rules.setdefault(rule.pattern, rule).target != rule.target:
                raise rows.error(row, "from", "an earlier row gives it another name; delete one")
    if not rules:
        raise InputError(f"{path}: has no rows; add one for each code to rename, as in OLD,NEW")
    return Renaming(list(rules.values()), str(path))


def _codes(rows: Rows, row: int, column: str, text: str) -> Codes:
    parts = [part.strip() for part in text.split(".")]
    if len(parts) == 1:
        parts.insert(0, ANY)
    if len(parts) == 2:
        parts += [ANY, ANY]
    if len(parts) != 4 or not parts[1] or not all(map(_CODE.fullmatch, parts)):
        raise rows.error(row, column, _FORMS)
    return normal_codes(parts)


def _fits(code: str, pattern: str) -> bool:
    return code == ANY or fnmatch.fnmatchcase(code, pattern)


def _is_certain(rule: Rule, codes: Codes) -> bool:
    return all(pattern == ANY for code, pattern in zip(codes, rule.pattern, strict=True) if code == ANY)


def _applied(rules: Sequence[Rule], codes: Codes) -> Codes:
    network, station, location, channel = (
        _filled(next((rule.target[i] for rule in rules if rule.target[i] != ANY), ANY), code)
        for i, code in enumerate(codes)
    )
    return network, station, location, channel


def _filled(target: str, code: str) -> str:
    """The target, with its wildcards taken from the same places in the code."""
    if code == ANY and ("?" in target or ANY in target):
        return ANY
    kept = {"?": lambda at: code[at : at + 1], ANY: lambda at: code[at:]}
    return "".join(kept[letter](at) if letter in kept else letter for at, letter in enumerate(target))
