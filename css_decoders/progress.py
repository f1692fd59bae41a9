"""A progress bar on stderr, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY_SECONDS = 0.5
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
