"""Progress on stderr: a bar on a terminal, and a line anywhere when one step is slow."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY_SECONDS = 0.5
_SLOW_SECONDS = 5.0
_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed} elapsed, {remaining} left{postfix}"


@contextmanager
def progress_bar(*, wanted: bool) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that takes the fraction of the work that is done, and a few words."""
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda fraction, words: None
        return

    from tqdm import tqdm

    with tqdm(
        total=1, bar_format=_FORMAT, leave=False, delay=_DELAY_SECONDS, miniters=0, smoothing=0.05
    ) as bar:

        def show(fraction: float, words: str) -> None:
            bar.set_postfix_str(words, refresh=False)
            bar.update(max(min(fraction, 1) - bar.n, 0))

        yield show


@contextmanager
def slow_step(name: str, *, wanted: bool = True) -> Iterator[Callable[[str], None]]:
    """Report on a step after five seconds, and ever less often from then on.

    It yields a function that takes a few words on how far the step has come.
    """
    done, start, state = threading.Event(), time.monotonic(), [""]

    def report() -> None:
        while not done.wait(max(time.monotonic() - start, _SLOW_SECONDS)):
            print(f"{name}{state[-1]} ({time.monotonic() - start:.0f} s)...", file=sys.stderr)

    if wanted and sys.stderr is not None:
        threading.Thread(target=report, daemon=True).start()
    try:
        yield lambda words: state.append(f": {words}")
    finally:
        done.set()
