"""What a file leaves open: the question, and the answer that comes back as `format`.

A format is a name, then any answers, joined by hyphens: `csv`, `csv-deg`, `csv-deg-ms`.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType

from ...core.errors import ExactRotateError
from ...core.euler import ORDERS
from ...core.track import CameraAxes

FORMATS: Mapping[str, str] = MappingProxyType(
    {"tum": "TUM", "kitti": "KITTI", "csv": "CSV", "colmap": "COLMAP", "nerf": "NeRF (transforms.json)"}
)
_FORMAT_OF = {".csv": "csv", ".json": "nerf", ".kitti": "kitti"}

# The words that answer each topic.
_TOPICS = {
    "time": "s|ms|us|ns|days|frames",
    "angle": "deg|rad",
    "order": "|".join([*ORDERS[:6], "rotvec"]).lower(),
    "quaternion": "wxyz|xyzw",
    "direction": "c2w|w2c",
    "rotation": r"rotation\d{1,6}",
    "location": r"location\d{1,6}",
    "body": r"body\d{1,6}",
    "model": r"model\d{1,6}",
}
_TOPICS_OF = {
    "tum": {"time", "quaternion", "direction"},
    "kitti": {"time", "direction"},
    "csv": set(_TOPICS) - {"model"},
    "colmap": {"model"},
    "nerf": {"model"},
}


class AmbiguousTrack(ExactRotateError):
    """A file with several meanings. `readings` has the name, valid as `format`, and description of each.

    A name repeats the answers given so far, so it replaces the earlier `format`. Another question may follow.
    """

    def __init__(self, question: str, readings: Iterable[tuple[str, str]]) -> None:
        self.question, self.readings = question, tuple(readings)
        super().__init__(question)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.question, self.readings)

    def __str__(self) -> str:
        width = max(len(name) for name, _ in self.readings)
        lines = [f"  {name:{width}}  {description}" for name, description in self.readings]
        how = "choose a format by its name (--format NAME on the command line, format=NAME in Python)"
        return "\n".join([f"{self.question}; {how}:", *lines])


@dataclass(frozen=True)
class Choices:
    format: str
    answers: Mapping[str, str] = field(default_factory=dict)  # by topic
    stated: bool = False  # whether the user named the format, or we detected it
    camera: bool | None = None  # whether the poses are a camera's; None goes by the format
    axes: CameraAxes | None = None  # of that camera; None goes by the file

    @classmethod
    def parse(cls, text: str) -> "Choices":
        name, *words = text.strip().lower().split("-") if isinstance(text, str) else [""]
        if name not in FORMATS:
            raise ExactRotateError(f"there is no format {text!r:.40}; choose one of {', '.join(FORMATS)}")
        answers: dict[str, str] = {}
        for word in words:
            topic = next((topic for topic in _TOPICS_OF[name] if re.fullmatch(_TOPICS[topic], word)), None)
            if topic is None or topic in answers:
                problem = f"is no option of {name}" if topic is None else f"follows {answers[topic]!r}"
                raise ExactRotateError(f"in the format {text!r:.40}, {word!r:.20} {problem}; leave it out")
            answers[topic] = word
        return cls(name, answers, stated=True)

    def given(self, topic: str) -> str | None:
        return self.answers.get(topic)

    def ask(self, topic: str, question: str, options: Mapping[str, str]) -> str:
        """The word that the user chose among `options`, which describes each. Without one, this raises."""
        answer = self.given(topic)
        if answer and answer in options:
            return answer
        so_far = "-".join([self.format, *(word for other, word in self.answers.items() if other != topic)])
        raise AmbiguousTrack(question, [(f"{so_far}-{word}", text) for word, text in options.items()])

    def pick(self, topic: str, question: str, labels: list[str], start: int = 1) -> int:
        """The index of the label that the user chose. A single one needs no question."""
        if len(labels) == 1 and self.given(topic) is None:
            return 0
        options = {f"{topic}{number}": label for number, label in enumerate(labels, start)}
        return list(options).index(self.ask(topic, question, options))


def named_format(given: str | None) -> str | None:
    """None for `AUTO`."""
    return None if given is None or str(given).strip().upper() in ("", "AUTO") else given


def output_format(given: str | None, path: Path) -> str:
    """`AUTO` goes by the file's name."""
    is_colmap = path.name == "images.txt" or path.is_dir()
    format = named_format(given) or ("colmap" if is_colmap else _FORMAT_OF.get(path.suffix.lower(), "tum"))
    Choices.parse(format)
    return format.strip().lower()
