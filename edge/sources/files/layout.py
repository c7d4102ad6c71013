"""What each column of a table is: by the software that wrote it, else by its header, else by its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edge.base.channels import electrode
from edge.base.stream import Floats
from edge.sources.files import labels, scale
from edge.sources.files.dialect import Dialect, is_remark
from edge.sources.files.recording import Recording
from edge.sources.files.stamps import is_stamp
from edge.sources.headsets.boards import (
    CYTON,
    CYTON_DAISY,
    MUSE_RAIL_UV,
    SYNTHETIC,
    CounterRule,
    describe_board,
)

EPOCH_S = (6e8, 5e9)  # Unix times from 1989 to 2128
_MOST_G = 4.0  # the range of an OpenBCI board's accelerometer
_MUSE = {"TP9", "AF7", "AF8", "TP10"}
_MUSE_RATES_HZ = (220.0, 256.0, 500.0)
_MUSE_LEAST_GAP_S = 6 / 256  # half a packet: a Muse loses no less than a whole one
_MIND_MONITOR_RAILS_UV = (0.0, 1682.815)

_SECONDS_PER = {
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "micros", "microseconds"), 1e-6),
    "ns": 1e-9,
}
_TIME_UNIT = "|".join(_SECONDS_PER)
_TIME = re.compile(
    rf"(time ?stamps?|times?|t|ts|zeit|temps|tiempo|tempo|elapsed)(( in)? ({_TIME_UNIT}))?|{_TIME_UNIT}"
)
_GUI_TITLE = re.compile(r"openbci raw|%obci |first column = sampleindex", re.IGNORECASE)
_EXG = re.compile(r"exg[ _.]?channel[ _.]?(\d{1,4})", re.IGNORECASE)
_COUNTER = re.compile(
    r"(eeg )?((sample|packet|package) ?(index|idx|counter|count|num|number|no|id)?|counter|index|seq)"
)
_STATED_RATE = re.compile(
    r"(?:\bsampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bsampling|\bs?rate|\bfs|\bsfreq)(?:[ _(\[]+hz[)\]]?)?"
    r"[\s:=,;\"]+(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(khz)?",
    re.IGNORECASE,
)


@dataclass
class Layout:
    """Columns by position."""

    format: str
    eeg: list[int]
    names: list[str]
    units: list[str | None]
    time: int | None = None
    time_unit_s: float | None = None
    time_ms: int | None = None
    """Emotiv keeps whole seconds and their milliseconds apart."""
    counter: int | None = None
    counter_rule: CounterRule | None = None
    interpolated: int | None = None
    rate_hz: float | None = None
    """As the file or its board states it."""
    usual_rates_hz: Sequence[float] = field(default_factory=tuple)
    least_gap_s: float = 0.0
    rails_uv: tuple[float, float] | None = None
    origin: str = ""
    ragged: bool = False
    """Whether rows may end early, after their EEG."""


def find_layout(recording: Recording, dialect: Dialect) -> Layout:
    title = "\n".join(dialect.title)
    names = dialect.names or _names_in(title)
    from_gui = bool(_GUI_TITLE.search(title)) or any(_EXG.match(name) for name in names or ())
    from_gui = from_gui or (not names and _has_gui_rows(dialect))
    if from_gui and not any(map(electrode, names or ())):
        layout = _openbci(recording, dialect, title)
    elif names and (dialect.width > 1 or not re.search(r"\w \w+ \w", names[0]) or electrode(names[0])):
        layout = _named(recording, dialect, names)
    elif recording.options.board is not None and dialect.width > 1:
        layout = _brainflow(recording, dialect, recording.options.board)
    else:
        layout = _bare(recording, dialect)
    if not names and not from_gui and any(not is_remark(line) for line in dialect.title):
        recording.note(f"it has no usable header; its samples are read from line {dialect.skip_lines + 1} on")
    if layout.rate_hz is None and (stated := _STATED_RATE.search(title)):
        layout.rate_hz = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    layout.origin += f" {title}"
    return layout


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.replace("µ", "u").replace("\u03bc", "u").lower()))


def _values(dialect: Dialect, position: int) -> Floats:
    plain = (cell.replace(",", ".") for cell in dialect.column(position))
    return np.array(
        [float(cell) for cell in plain if re.fullmatch(r"-?\d{1,30}(\.\d*)?([eE][-+]?\d\d?)?", cell)]
    )


def _is_epoch(dialect: Dialect, position: int) -> bool:
    values = _values(dialect, position)
    return len(values) > 0 and any(EPOCH_S[0] < np.median(values) / per < EPOCH_S[1] for per in (1, 1e3))


def _is_text_time(dialect: Dialect, position: int) -> bool:
    cells = dialect.column(position)
    return 2 * sum(map(is_stamp, cells)) > len(cells)


def _names_in(title: str) -> tuple[str, ...] | None:
    """Emotiv's older exports name their columns inside the title, and so does ARFF."""
    if attributes := re.findall(r"^@attribute\s+'?([^\s']+)", title, re.IGNORECASE | re.MULTILINE):
        return tuple(attributes)
    found = re.search(r"labels:\s*([^,;\t\n]+)", title)
    return tuple(found[1].split()) if found else None


def _rises(dialect: Dialect, position: int) -> bool:
    steps = np.diff(_values(dialect, position))
    return bool(np.sum(steps > 0) > 2 and steps.min() >= 0)


def _find_time(dialect: Dialect, names: Sequence[str]) -> tuple[int | None, float | None]:
    """The column of times that moves most often, and its unit where the header gives one."""
    best: tuple[float, int | None, float | None] = (0, None, None)
    for at, name in enumerate(names):
        words = _words(name)
        if _is_text_time(dialect, at):
            weight = 0.25  # numbers read faster
        elif _TIME.fullmatch(words) and dialect.is_numeric(at):
            weight = 1.0
        elif not electrode(name) and (_is_epoch(dialect, at) or ("time" in words and _rises(dialect, at))):
            weight = 0.5
        else:
            continue
        moves = weight * len(set(dialect.column(at)))
        if moves > 1.5 * best[0]:
            last_word = f"{words} {_words(''.join(dialect.units[at : at + 1]))}".split()[-1:]
            best = (moves, at, _SECONDS_PER.get("".join(last_word)))
    return best[1:]


def _find_counter(dialect: Dialect, names: Sequence[str]) -> int | None:
    counters = (at for at, name in enumerate(names) if _COUNTER.fullmatch(_words(name)))
    return next((at for at in counters if dialect.is_numeric(at)), None)


def _named(recording: Recording, dialect: Dialect, header: Sequence[str]) -> Layout:
    header = list(header)
    filled = max(at + 1 for at in range(dialect.width) if dialect.column(at))
    if filled == len(header) + 1 and _counts_up(dialect, 0):
        header.insert(0, "")  # R leaves its row numbers without a heading
    if filled > len(header):
        raise recording.error(
            f"its rows have {filled} cells but its header has {len(header)}; name every column, "
            "and if decimals are written with commas, save it with semicolons between the cells"
        )
    if dialect.width == 1:
        header = [header[0].strip("[] ")]
    bare, units = zip(*map(scale.split_unit, header), strict=True)
    time, time_unit_s = _find_time(dialect, header)
    eeg, guessed = labels.find_eeg(["" if at == time else name for at, name in enumerate(bare)])
    if guessed:
        eeg = [at for at in eeg if dialect.is_numeric(at) and not _counts_up(dialect, at)]
    if not eeg:
        raise recording.error(
            f"no column is raw EEG among {', '.join(header[:12])}{', ...' * (len(header) > 12)}; "
            "export the raw signal, and name its columns by electrode, such as Fp1"
        )
    if eeg[-1] >= dialect.width:
        raise recording.error(
            f"its header names {header[eeg[-1]]}, but its rows end before that; correct the header"
        )
    if any(name and name.lower() != "elements" for name in header[dialect.width :]):
        recording.note(f"its rows are shorter than its header; taking {header[-1]} as what they lack")
    if guessed and dialect.width > 1:
        recording.note(f"no column is named as EEG; taking {', '.join(header[at] for at in eeg)}")
    under = [scale.parse_unit(cell) for cell in dialect.units] + [None] * len(header)
    above = re.search(r"\bunits?\W+(\w+)", "\n".join(dialect.title), re.IGNORECASE)
    layout = Layout(
        "one-column text" if dialect.width == 1 else "table",
        eeg,
        [labels.tidy(bare[at]) for at in eeg],
        [units[at] or under[at] or (scale.parse_unit(above[1]) if above else None) for at in eeg],
        time,
        time_unit_s,
    )
    words = [_words(name) for name in header[: dialect.width]]
    layout.counter = _find_counter(dialect, header)
    layout.interpolated = next((at for at, word in enumerate(words) if word.endswith("interpolated")), None)
    if layout.interpolated is not None:
        layout.format = "Emotiv"
        if {"time stamp s", "time stamp ms"} <= set(words):
            layout.time, layout.time_ms = words.index("time stamp s"), words.index("time stamp ms")
            layout.time_unit_s = 1.0
    elif {electrode(name) for name in layout.names} == _MUSE:
        monitor = bare[eeg[0]].upper().startswith("RAW")
        layout.ragged = monitor
        layout.format = "Mind Monitor" if monitor else "muse-lsl"
        layout.rails_uv = _MIND_MONITOR_RAILS_UV if monitor else (-MUSE_RAIL_UV, MUSE_RAIL_UV)
        layout.usual_rates_hz, layout.least_gap_s = _MUSE_RATES_HZ, _MUSE_LEAST_GAP_S
    return layout


def _counts_up(dialect: Dialect, position: int) -> bool:
    steps = np.diff(_values(dialect, position))
    return len(steps) > 0 and bool(np.mean(steps == 1) > 0.8)


def _has_gui_rows(dialect: Dialect) -> bool:
    """People delete the GUI's title. Its rows are an index, the EEG, three axes and the time of day."""
    clock = next((at for at in range(dialect.width) if _is_text_time(dialect, at)), 0)
    if clock - 4 not in (4, 8, 16) or dialect.width - clock > 2:
        return False
    indexed = all(re.fullmatch(r"\d{1,3}", cell) for cell in dialect.column(0))
    return indexed and all((np.abs(_values(dialect, at)) <= _MOST_G).all() for at in range(clock - 3, clock))


def _openbci(recording: Recording, dialect: Dialect, title: str) -> Layout:
    """Before version 5 there is no header, but a row begins with the sample index and the EEG."""
    names = dialect.names or ()
    numbered = {int(found[1]): at for at, name in enumerate(names) if (found := _EXG.match(name))}
    clocks = [
        at for is_clock in (_is_epoch, _is_text_time) for at in range(dialect.width) if is_clock(dialect, at)
    ]
    numeric = sum(dialect.is_numeric(at) for at in range(1, dialect.width) if at not in clocks)
    stated = re.search(r"number of channels\W+(\d{1,4})", title, re.IGNORECASE)
    fitting = next((size for size in (16, 8, 4) if numeric >= size), numeric)  # up to 3 more are auxiliary
    count = len(numbered) or (int(stated[1]) if stated else fitting)
    eeg = [numbered[number] for number in sorted(numbered)] or list(range(1, 1 + count))
    if not eeg or not all(map(dialect.is_numeric, eeg)) or set(eeg) & set(clocks):
        raise recording.error(
            f"its rows do not hold the {count} channels that its header names; export it again"
        )
    layout = Layout("OpenBCI GUI", eeg, labels.numbered_names(count), ["uV"] * count)
    layout.time, layout.time_unit_s = (clocks[0], None) if clocks else _find_time(dialect, names)
    layout.counter = _find_counter(dialect, names) if numbered else 0
    layout.ragged = not clocks and not names  # the earliest versions give only some rows auxiliary values
    written = re.search(r"board\W+(\S+)", title, re.IGNORECASE)
    board = written[1].lower() if written else "cyton"
    if "synthetic" in board:
        layout.origin = "simulated"
    elif "cyton" in board and count in (8, 16):
        cyton = describe_board(CYTON if count == 8 else CYTON_DAISY)
        assert cyton.eeg_names and cyton.rail_uv
        layout.names, layout.counter_rule = list(cyton.eeg_names), cyton.counter
        layout.rails_uv = (-cyton.rail_uv, cyton.rail_uv)
        if not recording.options.channel_names:
            recording.note(
                f"the GUI saves no electrode names; taking the Cyton's defaults, {', '.join(layout.names)} "
                "(--channel-names gives others)"
            )
    return layout


def _brainflow(recording: Recording, dialect: Dialect, name: str | int) -> Layout:
    board = describe_board(name)
    width = max(at + 1 for at in range(dialect.width) if dialect.column(at))
    # pandas puts row numbers first; BrainFlow's early versions have no marker column at the end.
    shift = int(width == board.n_rows + 1 and _is_epoch(dialect, board.timestamp_row + 1))
    early = width == board.n_rows - 1 and _is_epoch(dialect, board.timestamp_row)
    elsewhere = not _is_epoch(dialect, board.timestamp_row + shift) and any(
        _is_epoch(dialect, at) for at in range(width)
    )
    if (width - shift != board.n_rows and not early) or elsewhere:
        raise recording.error(
            f"its {width} columns are not those of a {board.name} file, which has {board.n_rows} "
            f"with the time in column {board.timestamp_row + 1}; check --board"
        )
    count = len(board.eeg_rows)
    return Layout(
        f"BrainFlow ({board.name})",
        [row + shift for row in board.eeg_rows],
        list(board.eeg_names or labels.numbered_names(count)),
        ["uV"] * count,
        time=board.timestamp_row + shift,
        time_unit_s=1.0,
        counter=board.counter_row + shift,
        counter_rule=board.counter,
        rate_hz=board.rate_hz,
        rails_uv=None if board.rail_uv is None else (-board.rail_uv, board.rail_uv),
        origin="simulated" if board.id == SYNTHETIC else "",
    )


def _bare(recording: Recording, dialect: Dialect) -> Layout:
    """No header: a leading column that only rises is a time or a counter, and the other numbers are EEG."""
    numeric = [at for at in range(dialect.width) if dialect.is_numeric(at)]
    if any(_is_epoch(dialect, at) for at in numeric[3:]):
        guess = {24: "cyton", 32: "cyton-daisy", 15: "ganglion"}.get(len(numeric), "NAME")
        raise recording.error(
            f"it looks like a BrainFlow file, which does not say what its {len(numeric)} columns are; "
            f"name the board that recorded it, as in --board {guess} (a dataset list has a board column), "
            "or add a header line"
        )
    leading = range(min(2, dialect.width - 1))
    counter = next((at for at in leading if _counts_up(dialect, at)), None)
    clocks = (
        at for at in leading if _is_text_time(dialect, at) or _is_epoch(dialect, at) or _rises(dialect, at)
    )
    written = (at for at in range(dialect.width) if _is_text_time(dialect, at))
    time = next((at for at in (*clocks, *written) if at != counter), None)
    eeg = [at for at in numeric if at not in (time, counter)]
    if not eeg:
        raise recording.error("it holds times and counters, but no EEG; export the raw signal")
    if len(eeg) > 1:
        recording.note(f"it has no header; taking {len(eeg)} columns as EEG, named Ch1 onwards")
    kind = "one-column text" if dialect.width == 1 else "table"
    return Layout(kind, eeg, labels.numbered_names(len(eeg)), [None] * len(eeg), time, counter=counter)
