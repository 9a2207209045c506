"""Pajek networks: *Vertices, then any of *Edges, *Arcs, *Edgeslist, *Arcslist and *Matrix."""

import re
from dataclasses import dataclass, field

from launcher.readers.cells.numbers import integer, scalar
from launcher.readers.graphs.builder import GraphBuilder
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile
from launcher.wording import counted

# A name whose quote is not closed runs to the coordinates, or to the end of the line.
_WORD = re.compile(r'"([^"]*)"|"(.*?)(?:(?: [-.\d]*\.\d+){2}.*)?$|(\S+)')
_HEADING = re.compile(r"\*\s*([A-Za-z]*)(.*)")
# In a project file, each of these has a *Vertices section of its own that lists values.
_OTHER_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")
_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")


@dataclass
class Section:
    name: str
    arguments: list[str]
    line: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def parse(builder: GraphBuilder) -> None:
    source = builder.source
    sections = _sections(source)
    if not sections or sections[0].name != "vertices":
        line = sections[0].line if sections else 1
        raise source.error(line, "a Pajek network starts with `*Vertices N`. Add that line.")
    vertices = _Vertices(builder, sections[0])
    for section in sections[1:]:
        if section.name == "vertices":
            raise source.error(section.line, "a second network starts here. Keep one a file.")
        if section.name == "matrix":
            _matrix(builder, vertices, section)
            continue
        directed = section.name.startswith("arcs")
        for line, words in section.rows:
            if len(words) > 2 and words[0].endswith(":"):  # The number of a relation.
                words = words[1:]
            u = vertices.find(words[0], line)
            if section.name.endswith("list"):
                for word in words[1:]:
                    builder.edge(u, vertices.find(word.removeprefix("-"), line), line, {}, directed)
                continue
            if len(words) < 2:
                raise source.error(line, "an edge needs two vertices. Add the second.")
            weight = scalar(words[2].replace(",", ".")) if len(words) > 2 else ""
            data = {} if isinstance(weight, str) else {"weight": weight}
            builder.edge(u, vertices.find(words[1], line), line, data, directed, weight)


def _sections(source: TextFile) -> list[Section]:
    sections: list[Section] = []
    current: Section | None = None
    is_network = True
    unclosed: list[tuple[int, str]] = []
    for line, text in enumerate(source.text.split("\n"), 1):
        text = text.strip()
        if not text or text[0] in "%#":
            continue
        if not (heading := _HEADING.match(text)):
            if current:
                words = _WORD.findall(text)
                current.rows.append((line, ["".join(word) for word in words]))
                unclosed += [(line, name) for _, name, _ in words if name]
            continue
        name, current = heading[1].lower(), None
        if name == "network" or name in _OTHER_DATA:
            is_network = name == "network"
        elif is_network and name in ("vertices", *_LINKS):
            current = Section(name, heading[2].split(), line)
            sections.append(current)
        elif is_network and name not in ("description", "end"):
            raise source.error(
                line, f"{shown(text)} is not a section of a network. Use *Edges or *Arcs."
            )
    for line, name in unclosed[:1]:
        source.notes.append(f"A quote on line {line} is not closed. The name is {shown(name)}.")
    return sections


class _Vertices:
    """Adds the vertices, listed or only counted, and finds them by number or label."""

    def __init__(self, builder: GraphBuilder, section: Section) -> None:
        self.builder = builder
        source = builder.source
        count, first_mode = [*map(integer, section.arguments), None, None][:2]
        if count is None or count < 0:
            raise source.error(section.line, "*Vertices has no count. Write `*Vertices N`.")
        builder.expect(count, section.line)
        self.first_mode = first_mode if first_mode and 0 < first_mode < count else 0
        labels: dict[int, str] = {}
        for line, words in section.rows:
            number = integer(words[0])
            if number is None or number in labels:
                raise source.error(
                    line, f"{shown(words[0])} is not a new vertex number. Give each vertex its own."
                )
            labels[number] = words[1] if len(words) > 1 else ""
        self.numbers = sorted(labels) if len(labels) == count else list(range(1, count + 1))
        if strays := labels.keys() - self.numbers:
            raise source.error(
                section.line, f"vertex {min(strays)} is outside 1 to {count}. Correct the count."
            )
        for number in self.numbers:
            builder.declare(number, section.line, labels.get(number), {})
        self.by_label: dict[str, int | None] = {}
        for number, label in labels.items():
            self.by_label[label] = None if label in self.by_label else number

    def find(self, word: str, line: int) -> int:
        number = integer(word)
        if number is None:
            number = self.by_label.get(word)
        if number is None or number not in self.builder:
            raise self.builder.source.error(
                line,
                f"{shown(word)} is not one of the {len(self.numbers)} vertices. "
                "Correct it, or the *Vertices section.",
            )
        return number


def _matrix(builder: GraphBuilder, vertices: _Vertices, section: Section) -> None:
    split = vertices.first_mode
    tails, heads = vertices.numbers[: split or None], vertices.numbers[split:]
    count = sum(len(words) for _, words in section.rows)
    if count != len(tails) * len(heads):
        raise builder.source.error(
            section.line,
            f"*Matrix has {counted(count, 'number')}, not {len(tails)} × {len(heads)}. "
            "Correct it, or the count of vertices.",
        )
    cells = ((line, word) for line, words in section.rows for word in words)
    for index, (line, word) in enumerate(cells):
        weight = scalar(word)
        if isinstance(weight, str):
            raise builder.source.error(line, f"{shown(word)} is not a number. Write 0 for no edge.")
        if weight:
            i, j = divmod(index, len(heads))
            builder.edge(tails[i], heads[j], line, {"weight": weight}, not split, weight)
