"""Reading every file's head, so that a wrong option fails before any long work is done."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from itertools import chain
from pathlib import Path

from sketches.errors import InputError
from sketches.files.agreement import (
    Summary,
    check_agreement,
    check_some_file_has_each_column,
    names_with_lookalikes,
)
from sketches.files.archives import ArchiveError, Member, members_of
from sketches.files.cells.batch import Batch, typed_batch
from sketches.files.cells.names import are_spellings, matches
from sketches.files.cells.selection import ALLOW_MISSING, UnknownColumnError, select
from sketches.files.formats import FORMATS
from sketches.files.formats.interface import FileReader
from sketches.files.locations.folders import enclosing_tables, folder_columns, named_folders
from sketches.files.locations.paths import STANDARD_INPUT, File, Location, for_each, label
from sketches.files.opening import Opened, open_file
from sketches.files.options import ReadOptions
from sketches.files.partitions import InspectedFile, naming
from sketches.files.read_warnings import ReadContext, ReadWarning, WarningLog
from sketches.messages import Advice, FileName, Hint, Message

_HOW_TO_COUNT = {
    "Delta": "Name that folder itself.",
    "Iceberg": "In Python, count a scan: sketches.count(table.scan().to_arrow_batch_reader()).",
    "Hudi": 'In Python, count a scan: sketches.count(spark.read.format("hudi").load(path)).',
}


def inspect_files(
    files: Sequence[File], options: ReadOptions, stack: ExitStack
) -> tuple[list[InspectedFile], WarningLog]:
    """Files with no rows and no header are left out. `stack` closes the pipes."""
    warnings = check_tables(files, options)
    sources = list(chain.from_iterable(inspect_each(files, options, stack, len(files) > 1)))
    if exact := names_with_lookalikes(list(map(Summary.of, sources)), options):
        for at, source in enumerate(sources):
            spelled = source.reader.selection.spelled
            if not (source.pipe or all(are_spellings(n, spelled.get(n, n)) for n in exact)):
                own = replace(source.reader.options, exact_names=exact)
                (sources[at],) = _inspect_all(source.path, own, stack, True, source.name)
    check_agreement(list(map(Summary.of, sources)), options, warnings)
    return sources, warnings


def inspect_each(
    files: Sequence[File], options: ReadOptions, stack: ExitStack, has_others: bool
) -> Iterator[list[InspectedFile]]:
    """Each on its own. An archive gives its files, and a file with nothing to read gives none."""

    def inspect(file: File) -> list[InspectedFile]:
        return _inspect_all(file.path, options_for(file, options), stack, has_others)

    return for_each(inspect, files, [file.path for file in files])


def options_for(file: File, options: ReadOptions) -> ReadOptions:
    folders = () if file.path == STANDARD_INPUT else folder_columns(*file)
    return replace(options, folders=folders) if folders else options


def inspect_pipe(path: Location, opened: Opened, options: ReadOptions) -> InspectedFile | None:
    reader = _reader_of(opened._replace(is_pipe=True), options)
    if reader is None:
        return None
    return InspectedFile(label(path), path, 0, opened.format, reader, None, opened)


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
        check_some_file_has_each_column(list(map(Summary.of, sources)), warnings, options)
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
        if is_pipe and not isinstance(path, Member):
            return inspect_pipe(path, opened, options)
        if (reader := _reader_of(opened, options)) is None:
            return None
    origin = opened.origin if opened.in_place else None
    size = path.stat().st_size if isinstance(path, Path) else path.size
    return InspectedFile(name, whole, size, opened.format, reader, origin, None)


def _reader_of(opened: Opened, options: ReadOptions) -> FileReader | None:
    if opened.file is None and not opened.contents.peek(1):
        return None
    module = import_module(f"sketches.files.formats.{FORMATS[opened.format].module}")
    try:
        reader: FileReader | None = module.inspect(opened, options)
    except UnknownColumnError as error:  # it may be on a sheet that was not read
        others = (Message(" Besides, ", w.text) for w in opened.warnings if w.kind == "sheets")
        raise UnknownColumnError(error, *others) from None
    return reader


def check_tables(files: Sequence[File], options: ReadOptions) -> WarningLog:
    if options.format:
        return WarningLog()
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
