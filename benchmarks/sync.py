"""How long does a sync take when little or nothing has changed?

    python benchmarks/sync.py FOLDER_OR_ARCHIVE... [--url URL]

Each book is copied to a scratch folder. Times are those of `MathIndex.sync`, by the clock.
"""

import argparse
import shutil
import tempfile
import uuid
from pathlib import Path

from tables import add_write_option, publish, table

from mathbridge import MathIndex


def measured(book: Path, scratch: Path, url: str | None) -> list[str]:
    folder, data = scratch / "book", scratch / "data"
    if book.is_dir():
        shutil.copytree(book, folder)
    else:
        shutil.unpack_archive(book, folder, filter="data")
    with MathIndex(f"sync-{uuid.uuid4().hex[:8]}", url, data) as index:
        try:
            first, second = index.sync(folder), index.sync(folder)
            edited = Path(index.search("proof").hits[0].place.file)
            edited.write_bytes(b"\n" + edited.read_bytes())
            third = index.sync(folder)
            shutil.rmtree(data / ".sync")
            elsewhere = index.sync(folder)
        finally:
            index.drop()
    assert not second.stored and not elsewhere.stored
    shares = [f"{report.seconds / first.seconds:.1%}" for report in (second, third, elsewhere)]
    return [f"{first.stored:,}", f"{first.seconds:.1f} s", *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("books", nargs="+", type=Path)
    parser.add_argument("--url", help="also measure on this OpenSearch")
    add_write_option(parser)
    args = parser.parse_args()
    rows = []
    for book in args.books:
        for url in dict.fromkeys([None, args.url]):
            with tempfile.TemporaryDirectory() as scratch:
                backend = "OpenSearch" if url else "Embedded"
                rows.append([book.name.partition(".")[0], backend, *measured(book, Path(scratch), url)])
    header = ["Book", "Backend", "Records", "First sync", "Second", "One file edited", "With no bookmarks"]
    publish("sync", table(header, rows), args.write)


if __name__ == "__main__":
    main()
