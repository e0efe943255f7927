"""What `compare` and `nexmark` share: running Flink, reading outcomes and printing tables."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

PEERS = Path(__file__).resolve().parent
ROOT = PEERS.parent
FLINK_VERSION = "2.3.0"


class Outcome(NamedTuple):
    rows: int
    checksum: int
    seconds: float

    @classmethod
    def parse(cls, line):
        try:
            rows, checksum, seconds = line.split()
            return cls(int(rows), int(checksum), float(seconds))
        except ValueError:
            sys.exit(f"expected `ROWS CHECKSUM SECONDS`, but got {line!r}")

    @property
    def answer(self):
        return self.rows, self.checksum

    def rate(self, events):
        """Million events a second, as text."""
        return figure(events / self.seconds / 1e6)


def progress(message):
    print(message, file=sys.stderr, flush=True)


def lines_of(*command, cwd=ROOT):
    """Yields a command's lines as they come, and ends the script if it fails."""
    command = [str(word) for word in command]
    try:
        process = subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, text=True)
    except FileNotFoundError:
        sys.exit(f"`{command[0]}` is not installed")
    with process:
        for line in process.stdout:
            yield line.rstrip("\n")
    if process.returncode:
        sys.exit(f"`{' '.join(command)}` failed with status {process.returncode}")


def run(*command, cwd=ROOT):
    return "\n".join(lines_of(*command, cwd=cwd))


def add_flink_arguments(parser, heap):
    parser.add_argument("--heap", default=heap, help="the JVM's heap (default: %(default)s)")
    parser.add_argument("--flink", action="append", default=[], metavar="KEY=VALUE", help="a further Flink option")


def flink_command(scratch, arguments):
    """Fetches Flink, compiles flink/ into `scratch`, and returns the command that runs a class of it."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    home = Path(os.environ.get("FLINK_ORACLE_HOME") or cache / "flink-oracle")
    jars = home / "pyflink" / "lib"
    if not (jars / f"flink-dist-{FLINK_VERSION}.jar").exists():
        progress(f"fetching Flink {FLINK_VERSION} into {home}")
        package = f"apache-flink-libraries=={FLINK_VERSION}"
        run(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade", "--target", home, package)
    sources, classes = PEERS / "flink", scratch / "classes"
    run("javac", "-proc:none", "-cp", jars / "*", "-d", classes, *sorted(sources.glob("*.java")))
    return [
        "java",
        f"-Xms{arguments.heap}",
        f"-Xmx{arguments.heap}",
        "-XX:+UseParallelGC",
        "-XX:+UseTransparentHugePages",
        "-XX:+AlwaysPreTouch",
        "-Duser.timezone=UTC",
        "-Dlog4j2.level=OFF",
        f"-Djava.io.tmpdir={scratch}",
        "--add-opens=java.base/java.lang=ALL-UNNAMED",
        "--add-opens=java.base/java.util=ALL-UNNAMED",
        *(f"-Dflink.{option}" for option in arguments.flink),
        "-cp",
        os.pathsep.join(map(str, [classes, sources, jars / "*"])),
    ]


def positive(text):
    """A count for argparse, such as 2000000 or 2e6."""
    count = int(float(text))
    if count < 1:
        raise ValueError(text)
    return count


def chosen(parser, names, known):
    """The names given on the command line, or all."""
    for name in names:
        if name not in known:
            parser.error(f"`{name}` is not one of {', '.join(known)}")
    return list(dict.fromkeys(names or known))


def figure(number):
    return f"{number:.0f}" if number >= 100 else f"{number:.3g}"


def print_table(header, rows):
    for cells in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(cells) + " |")
