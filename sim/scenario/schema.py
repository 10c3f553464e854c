"""A checked scenario. Times are in nanoseconds, and bandwidths in bits a second."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
)

from sim.addresses import without_secrets
from sim.scenario.document import Document
from sim.scenario.explain import explain
from sim.scenario.network_keys import Fault, MessageFault, NetworkKeys
from sim.scenario.stream_keys import StreamKeys
from sim.scenario.sweep_keys import SweepKeys
from sim.scenario.topology_keys import TopologyKeys
from sim.scenario.values import (
    HOUR,
    MICROSECOND,
    Count,
    Duration,
    Integer,
    Number,
    OneOrMore,
    Section,
    Text,
    one_of,
    shown,
)
from sim.scenario.window_keys import WindowKeys
from sim.scenario.yaml_reader import KeyPath
from sketches import InputError
from sketches.internal import Part

MAX_PROCESSES = 1_000_000
MAX_GOSSIP_PROCESSES = 5_000
MAX_CHECKED_PROCESSES = 100
MAX_TOPOLOGIES = 64
_MOST_ITEMS_SHOWN = 24


class SketchKeys(Section):
    """Any further key is an option of the algorithm, which checks it."""

    model_config = ConfigDict(extra="allow")

    algorithm: Text = "karayel"
    epsilon: Number | None = None
    delta: Number | None = None
    seed: Annotated[Count | None, BeforeValidator(lambda v: None if v == "random" else v)] = 0

    @classmethod
    def from_short_form(cls, value: object) -> object:
        return {"algorithm": value}


class ProtocolKeys(Section):
    mode: Annotated[str, one_of("tree", "continuous", "gossip")] = "tree"
    interval: Annotated[Duration, Field(gt=0)] | None = None
    resend: bool = True
    timeout: Annotated[Duration, Field(gt=0)] | None = None
    attempts: Annotated[Count, Field(ge=1, le=1000)] | None = None
    patience: Duration = 24 * HOUR
    check_steps: bool = False


class CostKeys(Section):
    build_rate: Annotated[Number, Field(ge=0.001)] = 10_000_000
    """Elements that one process sketches in a second."""
    merge: Duration = 20 * MICROSECOND


def _check_call(call: str) -> str:
    one = r"(new|estimate|dump|check) [abcx]|update [abcx] [0-9]+ [0-9]+"
    if not re.fullmatch(rf"{one}|(merge|load) ([abc] [abc]|x x)", call):
        raise ValueError(f"expected a call such as 'update a 0 5', not {shown(call)}")
    return call


class Scenario(Section):
    """A checked, immutable scenario. Make one with `load_scenario`.

    Its attributes are the scenario's keys, with their defaults filled in. Times are in
    nanoseconds, and bandwidths in bits a second.

    Example:
        >>> scenario = sim.load_scenario("quickstart").with_overrides({"network.loss": "10%"})
        >>> scenario.processes, scenario.network.loss
        (64, 0.1)
    """

    name: Text = "scenario"
    seed: Integer = 0
    processes: Annotated[Count, Field(ge=1, le=MAX_PROCESSES)]
    sketch: SketchKeys = SketchKeys.model_construct()
    stream: StreamKeys
    window: WindowKeys | None = None
    topology: Annotated[OneOrMore[TopologyKeys], Field(min_length=1, max_length=MAX_TOPOLOGIES)] = (
        TopologyKeys.model_construct(kind="binary"),
    )
    network: NetworkKeys = NetworkKeys.model_construct()
    faults: OneOrMore[Fault] = ()
    protocol: ProtocolKeys = ProtocolKeys.model_construct()
    costs: CostKeys = CostKeys.model_construct()
    sweep: SweepKeys = SweepKeys.model_construct()
    calls: OneOrMore[Annotated[Text, AfterValidator(_check_call)]] = ()

    _document: Document = PrivateAttr()

    @classmethod
    def from_document(cls, document: Document) -> Self:
        try:
            scenario = cls.model_validate(document.data)
        except ValidationError as error:
            raise explain(error, document, cls) from None
        scenario._document = document  # noqa: SLF001
        scenario._check_across_sections()  # noqa: SLF001
        return scenario

    @property
    def document(self) -> Document:
        """The keys as they were written, and where."""
        return self._document

    def with_overrides(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with some keys changed.

        Args:
            overrides: Keys as `--set` names them: `{"network.loss": 0.1}`. None removes a key.

        Raises:
            InputError: A key is unknown, or its value is wrong.
        """
        return self.from_document(self._document.with_overrides(overrides))

    def to_yaml(self) -> str:
        """The text of a scenario file, with the keys as they were written."""
        return self._document.to_yaml()

    def __repr__(self) -> str:
        """Only the keys that were written: Hypothesis prints this for a failing example."""
        return f"Scenario({_abridged(self._document.data)})"

    __str__ = __repr__

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis and IPython would otherwise list every field."""
        printer.text(repr(self))

    def error(self, path: KeyPath, message: Part) -> InputError:
        """An error about one key, which names the file and line."""
        return self._document.error(path, message)

    def _check_across_sections(self) -> None:
        for path, named in self._named_processes():
            if named and max(named) >= self.processes:
                raise self.error(
                    path, f"there is no process {max(named)}: they are 0 to {self.processes - 1}"
                )
        if self.protocol.mode == "gossip" and self.processes > MAX_GOSSIP_PROCESSES:
            raise self.error(("processes",), f"the limit for gossip is {MAX_GOSSIP_PROCESSES:,}")
        if self.protocol.mode == "gossip" and not self.protocol.resend:
            raise self.error(("protocol", "resend"), "gossip is made of resending; use mode tree")
        if self.protocol.check_steps and self.processes > MAX_CHECKED_PROCESSES:
            raise self.error(
                ("protocol", "check_steps"),
                f"the limit for checking steps is {MAX_CHECKED_PROCESSES} processes",
            )
        if self.window:
            self._check_streaming()
        elif self.protocol.mode == "tree" and self.protocol.interval:
            raise self.error(
                ("protocol", "interval"),
                "belongs to windows, and the modes continuous and gossip",
            )
        if not self.window and self.stream.zone is not None and not self.stream.where:
            raise self.error(("stream", "zone"), "goes with stream.where")
        for key in () if self.window else ("time", "rate", "delay"):
            if getattr(self.stream, key) is not None:
                raise self.error(("stream", key), "goes with windows, as in window: {every: 1h}")

    def _check_streaming(self) -> None:
        if self.stream.time is None and self.stream.rate is None:
            hint = "time, a column of times" if self.stream.files else "rate, in elements a second"
            raise self.error(("window",), f"the elements need times: set stream.{hint}")
        if self.stream.zone is not None:
            raise self.error(("stream", "zone"), "with windows, set window.zone")
        if self.protocol.mode != "tree":
            raise self.error(("protocol", "mode"), "windows are reported up a tree; use mode tree")
        if self.stream.weighted:
            raise self.error(("window",), "windows take no weights or deletions")

    def _named_processes(self) -> Iterator[tuple[KeyPath, tuple[int, ...] | None]]:
        for number, fault in enumerate(self.faults):
            if not isinstance(fault, MessageFault):
                kind = fault.key_names()[0]
                yield ("faults", number, kind), getattr(fault, kind)
        for number, link in enumerate(self.network.links):
            yield ("network", "links", number, "between"), link.between
            yield ("network", "links", number, "from"), link.senders
            yield ("network", "links", number, "to"), link.receivers


def _abridged(value: object) -> str:
    """As `repr`, but without empty keys and the ends of long lists."""
    if isinstance(value, Mapping):
        pairs = (f"{key!r}: {_abridged(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        items = [_abridged(item) for item in value[:_MOST_ITEMS_SHOWN]]
        if len(value) > _MOST_ITEMS_SHOWN:
            items.append(f"... {len(value):,} in all")
        return "[" + ", ".join(items) + "]"
    return without_secrets(repr(value))
