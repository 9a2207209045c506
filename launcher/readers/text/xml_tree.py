"""XML as a small tree that knows its line numbers. Entities are refused and nothing is fetched."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from launcher.readers.cells.numbers import Scalar, scalar
from launcher.readers.limits import MAX_DEPTH
from launcher.readers.quoting import shown
from launcher.readers.text.text_file import TextFile


@dataclass(slots=True)
class Element:
    tag: str  # lower case, without its prefix
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def named(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def walk(self) -> Iterator["Element"]:
        """This element and all below it, in the file's order."""
        pending = [self]
        while pending:
            element = pending.pop()
            yield element
            pending += reversed(element.children)

    def require(self, source: TextFile, name: str) -> str:
        if name not in self.attributes:
            raise source.error(self.line, f'<{self.tag}> has no {name}. Add {name}="…".')
        return self.attributes[name].strip()


def parse_xml(source: TextFile, root_tag: str) -> Element:
    text = source.text.lstrip()
    skipped_lines = source.line_at(len(source.text) - len(text)) - 1
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, 0)]

    def line() -> int:
        return parser.CurrentLineNumber + skipped_lines

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > MAX_DEPTH:
            raise source.error(line(), f"nests deeper than {MAX_DEPTH} levels. Flatten it.")
        element = Element(tag.rpartition(":")[2].lower(), attributes, line())
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise source.error(
            line(), f"XML entities such as {shown(name)} are refused. Write their text in place."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise source.error(
            error.lineno + skipped_lines,
            f"is not well-formed XML ({expat.ErrorString(error.code)}). "
            "Correct it, or export the graph again.",
        ) from None
    root = stack[0].children[0]
    if root.tag != root_tag:
        raise source.error(
            root.line, f"starts with <{root.tag}>, not <{root_tag}>. Check the file and --format."
        )
    return root


def only_graph(source: TextFile, root: Element) -> Element:
    graphs = root.named("graph")
    if not graphs:
        raise source.error(root.line, "has no <graph>. Export the graph again.")
    if len(graphs) > 1:
        raise source.error(graphs[1].line, "a second graph starts here. Keep one graph a file.")
    return graphs[0]


def typed(text: str, type_name: str) -> Scalar:
    """An attribute's value, by its declared type if it has one."""
    if type_name == "boolean":
        return text.lower() in ("true", "1")
    return text if type_name == "string" else scalar(text.strip())
