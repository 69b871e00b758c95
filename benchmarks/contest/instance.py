"""The contest's instance files, and its schedule format."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

ROOM_SIZES = ("S", "L")


@dataclass(frozen=True)
class Activity:
    kind: str  # r recurs every week; a takes place once, if at all
    number: int
    rooms: int
    room_size: str
    kw_per_room: float
    steps: int
    value: float
    penalty: float
    after: list[int]

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number}"


@dataclass(frozen=True)
class Battery:
    number: int
    capacity_kwh: float
    power_kw: float
    efficiency: float

    @property
    def name(self) -> str:
        return f"c {self.number}"


@dataclass(frozen=True)
class Instance:
    header: str
    rooms: dict[str, list[int]]  # by size, the building of each room
    batteries: list[Battery]
    activities: list[Activity]


def read_instance(path: Path) -> Instance:
    """Read an instance file. A fault raises `ValueError`, naming the line."""
    lines = [line.split() for line in path.read_text(encoding="utf-8-sig").splitlines()]
    header = next(filter(None, lines), [""])
    if header[0] != "ppoi":
        raise ValueError(f"{path} does not begin with 'ppoi'")
    instance = Instance(" ".join(header), {size: [] for size in ROOM_SIZES}, [], [])
    for row, words in enumerate(lines, 1):
        try:
            if words and words is not header:
                _add(instance, *words)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}, line {row}: cannot read {' '.join(words)!r}") from error
    recurring = sum(activity.kind == "r" for activity in instance.activities)
    if header[3:] != [
        str(count) for count in (len(instance.batteries), recurring, len(instance.activities) - recurring)
    ]:
        raise ValueError(f"{path} does not have the batteries and activities that its first line counts")
    return instance


def _add(instance: Instance, kind: str, number: str, *words: str) -> None:
    if kind == "b":
        for size, count in zip(ROOM_SIZES, words, strict=True):
            instance.rooms[size] += [int(number)] * int(count)
    elif kind == "c":
        instance.batteries.append(Battery(int(number), *map(float, words[1:])))
    elif kind in ("r", "a"):
        rooms, size, kw, steps, *rest = words
        value, penalty, count, *after = rest if kind == "a" else ["0", "0", *rest]
        if size not in ROOM_SIZES or int(count) != len(after):
            raise ValueError
        figures = float(kw), int(steps), float(value), float(penalty)
        instance.activities.append(Activity(kind, int(number), int(rooms), size, *figures, list(map(int, after))))
    elif kind != "s":
        raise ValueError
