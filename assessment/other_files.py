"""Files that an option names, such as a rating table. The main file's options do not read them."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..core.errors import InputError
from ..core.options import declared_options, options_named, sentences


@contextmanager
def reading_other_file(layout: str | None = None) -> Iterator[None]:
    """Offer a remedy that works, in place of the options that apply only to the main file.

    `layout` is how a message names this file's own layout, if it can have one.
    """
    try:
        yield
    except InputError as error:
        from ..datafiles.options import SourceOptions

        unusable = declared_options(SourceOptions).keys()
        first, *rest = sentences(str(error).replace("`layout=`: ", f"{layout}: "))
        rest = [text for text in rest if not (error.question and text == error.question.text)]
        kept = [first, *(text for text in rest if not unusable & options_named(text))]
        if len(kept) <= len(rest):
            kept.append(
                "Save the table alone as a CSV file, with a plain heading and a unit for each "
                f"column{f', or describe it with {layout}' if layout else ''}."
            )
        own = InputError(" ".join(kept), place=error.place, field=error.field)
        raise own from None
