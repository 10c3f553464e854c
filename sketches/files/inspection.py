"""Reading every file's head, so that a wrong option fails before any long work is done."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from itertools import chain, filterfalse
from pathlib import Path

from sketches.errors import InputError
from sketches.files.archives import ArchiveError, Member, members_of
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.names import are_spellings, fold, is_position, matches
from sketches.files.cells.selection import ALLOW_MISSING, UnknownColumnError, listed, select
from sketches.files.cells.spellings import Spelling, clashes
from sketches.files.formats import FORMATS
from sketches.files.formats.interface import FileReader
from sketches.files.locations.folders import enclosing_tables, folder_columns, named_folders
from sketches.files.locations.paths import STANDARD_INPUT, File, Location, for_each, label
from sketches.files.opening import open_file
from sketches.files.options import ReadOptions
from sketches.files.partitions import InspectedFile, naming
from sketches.files.read_warnings import ReadContext, ReadWarning, WarningLog
from sketches.messages import Advice, ColumnName, FileName, Hint, Message, OptionName
from sketches.parsing.type_names import AS_IS

_HOW_TO_COUNT = {
    "Delta": "Name that folder itself.",
    "Iceberg": "In Python, count a scan: sketches.count(table.scan().to_arrow_batch_reader()).",
    "Hudi": 'In Python, count a scan: sketches.count(spark.read.format("hudi").load(path)).',
}


def inspect_files(
    files: Sequence[File], options: ReadOptions, stack: ExitStack
) -> tuple[list[InspectedFile], WarningLog]:
    """Files with no rows and no header are left out. `stack` closes the pipes."""
    sources: list[InspectedFile] = []
    warnings = WarningLog() if options.format else _check_tables(files)

    def inspect(file: File) -> list[InspectedFile]:
        path, depth = file
        folders = () if path == STANDARD_INPUT else folder_columns(path, depth)
        return _inspect_all(
            path, replace(options, folders=folders) if folders else options, stack, len(files) > 1
        )

    inspected = list(chain.from_iterable(for_each(inspect, files, [file.path for file in files])))
    if exact := _names_with_lookalikes(inspected, options):
        for at, source in enumerate(inspected):
            spelled = source.reader.selection.spelled
            if not (
                source.pipe or all(are_spellings(name, spelled.get(name, name)) for name in exact)
            ):
                own = replace(source.reader.options, exact_names=exact)
                (inspected[at],) = _inspect_all(source.path, own, stack, True, source.name)
    for source in inspected:
        if sources and not (options.columns or options.each):
            with naming(source.name):
                _check_same_columns(sources[0], source)
        sources.append(source)
        warnings.add(source.name, (*source.reader.warnings, *source.reader.selection.warnings))
    check_some_file_has_each_column(sources, warnings)
    for name, warning in chain(_spelling_warnings(sources), _name_warnings(sources, options)):
        warnings.add(name, [warning])
    warnings.messages(options.strict)
    return sources, warnings


def read_batches(
    files: Sequence[File], options: ReadOptions, warn: Callable[[Message], None]
) -> Iterator[Batch]:
    """The rows of the files, in order. Use each batch before asking for the next."""
    with ExitStack() as stack:
        sources, warnings = inspect_files(files, options, stack)
        told: set[str] = set()

        def tell() -> None:
            for message in warnings.messages(options.strict, count_the_rest=False):
                if message not in told:
                    told.add(message)
                    warn(message)

        # Each is told when it is met, as the caller may stop at any batch.
        for source in sources:
            context = ReadContext()
            for batch in source.whole().read(context):
                # What looks like a footer gets its hint only when the file has ended.
                warnings.add(
                    source.name, (d for d in context.warnings.values() if d.kind != "a footer")
                )
                warnings.add(source.name, batch.warnings)
                tell()
                yield batch
            warnings.add_context(source.name, context)
        check_some_file_has_each_column(sources, warnings)
        tell()


def _inspect_all(
    path: Location | Member,
    options: ReadOptions,
    pipes: ExitStack,
    has_others: bool,
    name: str = "",
) -> list[InspectedFile]:
    """A file; or the files in it, if it is an archive."""
    name = name or (str(path) if isinstance(path, Member) else label(path))
    with naming(name):
        if options.where and not _folders_may_match(options):
            return []
        try:
            source = _inspect(path, name, options, pipes)
            return [source] if source else []
        except UnknownColumnError as error:
            raise InputError(error, ALLOW_MISSING if has_others else "") from None
        except ArchiveError:
            if isinstance(path, Member) or (isinstance(path, Path) and not path.is_file()):
                raise
        members = members_of(path.absolute() if isinstance(path, Path) else path)
    found = []
    for member in members:
        inner = member.key.split("/")[:-1]
        folders = {
            folder.key: folder for folder in (*options.folders, *named_folders(inner, len(inner)))
        }
        own = replace(options, folders=tuple(folders.values()))
        found += _inspect_all(
            member, own, pipes, has_others or len(members) > 1, f"{name}/{member.key}"
        )
    return found


def _folders_may_match(options: ReadOptions) -> bool:
    """Whether the conditions on a file's `key=value` folders hold, so that it must be opened."""
    keys = [folder.key for folder in options.folders]
    where = tuple(condition for condition in options.where if matches(condition.column, keys))
    if not where:
        return True
    names = [condition.column for condition in where]
    on_folders = ReadOptions(
        columns=("#1",),
        where=where,
        nulls=options.nulls,
        null_in=tuple(pair for pair in options.null_in if matches(pair[0], names)),
        types=tuple(pair for pair in options.types if matches(pair[0], names)),
        decimal=options.decimal,
        input_zone=options.input_zone,
        zone=options.zone,
        year=options.year,
        folders=options.folders,
    )
    return not typed_batch([[0]], select([""], on_folders), on_folders, 0).unmatched


def _inspect(
    path: Location | Member, name: str, options: ReadOptions, pipes: ExitStack
) -> InspectedFile | None:
    if isinstance(path, Path):
        whole: Location | Member = path.absolute()
        is_table = path != STANDARD_INPUT and path.is_dir()  # no other folder is left as one
        is_pipe = path == STANDARD_INPUT or not path.is_file()
    else:
        whole, is_table, is_pipe = path, not isinstance(path, Member) and path.is_table, False
    if is_table:
        from sketches.files.formats import delta

        table = delta.inspect(str(whole), options)
        return InspectedFile(name, whole, 0, "delta", table, None, None)
    if options.format == "delta":
        raise InputError("it is a file. Name the table's folder, which holds _delta_log.")
    with ExitStack() as stack:
        opened = open_file(path, options, pipes if is_pipe else stack)
        if opened.file is None and not opened.contents.peek(1):
            return None
        module = import_module(f"sketches.files.formats.{FORMATS[opened.format].module}")
        reader: FileReader | None = module.inspect(opened._replace(is_pipe=is_pipe), options)
    if reader is None:
        return None
    if is_pipe:
        return InspectedFile(name, path, 0, opened.format, reader, None, opened)
    origin = opened.origin if opened.in_place else None
    size = path.stat().st_size if isinstance(path, Path) else path.size
    return InspectedFile(name, whole, size, opened.format, reader, origin, None)


def _check_tables(files: Sequence[File]) -> WarningLog:
    warnings, tables = WarningLog(), enclosing_tables([file.path for file in files])
    for (path, depth), table in zip(files, tables, strict=True):
        if table:
            kind, root = table
            text = Message(
                f"it is part of the {kind} table {root}, whose files also hold rows that were "
                "deleted or replaced.",
                Advice(_HOW_TO_COUNT[kind]),
                Advice("To count the files as they lie, pass ", Hint(format="parquet"), "."),
            )
            if depth is not None:
                raise InputError(FileName(str(path)), ": ", text)
            warnings.add(str(path), [ReadWarning("table", 0, text)])
    return warnings


def _check_same_columns(first: InspectedFile, source: InspectedFile) -> None:
    """Whole rows are only comparable if they have the same columns, in the same order."""
    ours, theirs = source.reader.columns, first.reader.columns
    is_same = ours == theirs or [*map(fold, ours)] == [*map(fold, theirs)]
    if max(len(ours), len(theirs)) > 1 and not is_same:
        advice = Message("Name the ones to count with ", OptionName("columns"))
        if any(w.kind == "header" for one in (first, source) for w in one.reader.warnings):
            advice = Message(advice, ", or pass ", Hint(header=0), " if the files have no header")
        raise InputError(
            f"its columns are {listed(ours)}, but those of {first.name} are {listed(theirs)}.",
            Advice(advice, "."),
        )


def check_some_file_has_each_column(sources: Sequence[InspectedFile], warnings: WarningLog) -> None:
    """A misspelled name must not pass for a column that is missing everywhere."""
    for name in sources[0].reader.options.named if sources else ():
        if all(
            name in source.reader.selection.absent or (source.name, name) in warnings.absent
            for source in sources
        ):
            raise InputError("no file has a ", ColumnName(name), ".")


def left_out_folders(sources: Sequence[InspectedFile]) -> list[str]:
    """A note for when a shell has expanded `table/*`, whose folders are then not below it."""
    if not sources or sources[0].reader.options.columns or sources[0].reader.options.each:
        return []
    values, first = defaultdict(set), sources[0].reader
    for source in sources:
        for key, value, in_rows in source.reader.options.folders:
            if not in_rows:
                values[key].add(value)
    keys = [k for k in values if len(values[k]) > 1 and not matches(k, first.selection.names)]
    text = f"The folders' {listed(keys)} is no part of the rows, unless you name the folder above."
    return [text] if keys else []


def _names_with_lookalikes(
    sources: Sequence[InspectedFile], options: ReadOptions
) -> frozenset[str]:
    """Those that one file has exactly, while in another `_id` would be taken for `id`."""
    found = set()
    for name in filterfalse(is_position, options.named):
        spellings = {source.reader.selection.spelled.get(name) for source in sources}
        if name in spellings and not all(are_spellings(name, s) for s in spellings if s):
            found.add(name)
    return frozenset(found)


def _name_warnings(
    sources: Sequence[InspectedFile], options: ReadOptions
) -> Iterator[tuple[str, ReadWarning]]:
    """A header's case and spacing mean nothing. In JSON, two spellings may well be two keys."""
    settled = [name for name, kind in options.types if kind == AS_IS]
    for name in options.named:
        first: dict[str, InspectedFile] = {}
        for source in sources:
            first.setdefault(source.reader.selection.spelled.get(name, ""), source)
        first.pop("", None)
        if len(first) < 2 or is_position(name) or matches(name, settled):
            continue
        (ours, one), (theirs, other), *_ = first.items()
        if "jsonl" in (one.format, other.format) or not are_spellings(ours, theirs):
            text = Message(
                ColumnName(name),
                f" is {theirs!r} here and {ours!r} in {one.name}, and both are counted.",
                Advice("If that is meant, pass ", Hint(types={name: AS_IS}), "."),
            )
            yield other.name, ReadWarning(f"name {name}", 0, text)


def _spelling_warnings(sources: Sequence[InspectedFile]) -> Iterator[tuple[str, ReadWarning]]:
    seen: dict[int, list[tuple[str, Spelling]]] = defaultdict(list)
    names = {}
    for source in sources:
        selection = source.reader.selection
        for column, spellings in source.reader.spellings.items():
            is_weight = source.reader.options.weight and column == len(selection.names) - 1
            if not (selection.types[column] or is_weight):
                names[column] = selection.names[column]
                seen[column] += [(source.name, spelling) for spelling in spellings]
    for column, found in seen.items():
        if len(found) > 1:
            yield from clashes(names[column], found)
