"""The long-term correction and the 50-year wind, as sentences, a table and plots."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.wind.correlation import Line
from ...assessment.wind.long_term import LongTerm
from ...assessment.wind.result import WindResult
from ...core.formatting import number
from ...core.times import DAY, HOUR, SECOND, duration
from ...core.words import counted
from ..document import Block, Facts, Plot, Table
from ..style import BLUE, GREY, INK, ORANGE, SKY
from .formatting import at_height

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _correction(result: WindResult, found: LongTerm) -> list[tuple[str, str]]:
    references = (
        f"{reference.name} (best lag {lag / HOUR:+g} h{', applied' if shifted else ''})"
        for reference, (lag, shifted) in zip(found.references, found.lags, strict=True)
    )
    facts = [
        ("Reference", f"{'; '.join(references)}: {counted(found.years, 'whole year')}."),
        ("Overlap", f"{found.overlap_days:.0f} days, in means of {duration(found.step)}."),
    ]
    if found.model:
        line = found.model.line
        terms = " ".join(
            f"{slope:+.4f} x{n if len(line.slopes) > 1 else ''}"
            for n, slope in enumerate(line.slopes, 1)
        )
        equation = f"y = {terms.removeprefix('+')} {line.offset:+.3f} m/s"
        facts.append(("Line", f"{equation}, by {line.method}, with R² = {line.r_squared:.3f}."))
    if np.isfinite(found.trend):
        facts.append(("Trend", f"{number(10 * found.trend, '+z.1%')} in ten years."))
    means = (
        f"{result.mean_ms:.2f} m/s in the long term, and {result.primary.seasonal_mean_ms:.2f} m/s "
        f"as measured, {at_height(result.primary.height_m)}."
    )
    return [*facts, ("Result", "The reference is not used." if found.unused else means)]


def _extreme(result: WindResult) -> list[tuple[str, str]]:
    if not (wind := result.extreme_wind):
        return []
    text = (
        f"{wind.speed_ms:.1f} m/s {at_height(wind.height_m)}, as a mean of "
        f"{duration(wind.averaging_s * SECOND)}, with a 95 % interval of {wind.low_ms:.1f} to "
        f"{wind.high_ms:.1f}. It is from the {wind.method.replace('_', ' ')} of {wind.years:.0f} "
        f"years of {wind.source}"
    )
    scaled = ""
    if wind.storm_ratio != 1:
        scaled = f", times {wind.storm_ratio:.2f} for the mast's own storms"
    gusts = [
        (
            f"Gust on {estimate.turbine.name}",
            f"{estimate.gust_50_year_ms:.0f} m/s at the hub, taken as {wind.gust_factor:g} times "
            f"the mean. Its survival speed is {f'{limit:g} m/s' if limit else 'not stated'}.",
        )
        for estimate in result.yields
        if (limit := estimate.turbine.survival_ms) or estimate is result.best
        if estimate.gust_50_year_ms
    ]
    return [("50-year wind", f"{text}{scaled}."), *gusts]


def cross_validation(result: WindResult) -> list[Table]:
    if not (found := result.long_term) or not found.model:
        return []
    line = found.model.line
    rows = [
        [s.method, number(s.speed_error, ".1%"), number(s.energy_error, ".1%")]
        for s in found.scores
    ]
    used = 0 if found.unused else [score.method for score in found.scores].index(line.method)
    note = "Root mean square error of one week, predicted from a fit to other weeks."
    title = "Cross-validation of the long-term correction"
    return [Table(title, ["Method", "Speed", "Energy"], rows, note=note, highlight=used)]


def _draw_correlation(found: LongTerm, line: Line, figure: "Figure") -> None:
    (points, series), overlap = figure.subplots(1, 2, width_ratios=(1, 1.7)), found.overlap
    fitted, single = line.predict(overlap.references), len(found.references) == 1
    x, many = overlap.references[:, 0] if single else fitted, len(fitted) > 1000
    points.plot(x, overlap.site, ".", color=SKY, mew=0, ms=2 if many else 5, rasterized=True)
    ends = [x.argmin(), x.argmax()]
    points.plot(x[ends], fitted[ends], color=INK)
    label = "Reference (m/s)" if single else "From the references (m/s)"
    points.set(xlabel=label, ylabel="Mast (m/s)", xlim=(0, None), ylim=(0, None))
    span = DAY if found.overlap_days < 120 else 7 * DAY
    index = np.unique(overlap.time // span, return_inverse=True)[1]
    time, *means = (
        np.bincount(index, v) / np.bincount(index) for v in (overlap.time, overlap.site, fitted)
    )
    for mean, colour, name in zip(means, (BLUE, ORANGE), ("Mast", "Predicted"), strict=True):
        series.plot(time.astype(np.int64).astype("M8[ms]"), mean, color=colour, lw=1, label=name)
    series.set(ylabel=f"Mean of {duration(max(span, found.step))} (m/s)", ylim=(0, None))
    series.legend(ncols=2, loc="lower center")


def _draw_years(result: WindResult, found: LongTerm, figure: "Figure") -> None:
    axes, (years, means) = figure.subplots(), found.by_year
    axes.plot(years, means, "o-", color=BLUE, label="Each year, from the reference")
    axes.axhline(means.mean(), color=GREY, ls=":", label="Long term")
    axes.axhline(result.primary.seasonal_mean_ms, color=ORANGE, ls="--", label="As measured")
    axes.set(ylabel="Mean speed (m/s)")
    axes.locator_params("x", integer=True)
    figure.legend(loc="outside upper center", ncols=3)


def long_term_blocks(result: WindResult) -> list[Block]:
    found = result.long_term
    facts = [*(_correction(result, found) if found else ()), *_extreme(result)]
    blocks: list[Block] = [Facts(facts)] if facts else []
    if found and found.model:
        line, caption = found.model.line, "The mast against the reference, in the time they share."
        draw = partial(_draw_correlation, found, line)
        blocks.append(Plot("correlation", caption, draw, 2.7))
    if found and len(found.by_year[0]) > 1:
        caption = f"The mast's wind {at_height(result.primary.height_m)} in the reference's years."
        blocks.append(Plot("reference-years", caption, partial(_draw_years, result, found), 2.3))
    return blocks
