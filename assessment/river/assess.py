"""The whole assessment of one site, from its flows."""

from typing import Any

from ...analysis.river.duration import available_curve
from ...analysis.river.history import history
from ...analysis.river.plant import Performance, leaders, perform
from ...analysis.river.sweeps import potential_kw, sweep_heads, sweep_pipes, sweep_rated_flow
from ...core.errors import InputError
from ...core.options import error_context, files_named, parse_options, takes_options
from ...datafiles.options import SheetOptions
from ..project.checks import check_costs
from .checks import check_flows
from .close_choices import check_close_choices, find_close_choices
from .design import design_scheme
from .flows import residual_flow
from .inputs import load_river
from .options import RiverOptions
from .plant_checks import check_plant
from .result import RiverResult, TurbineResult
from .rig_curve import check_curve, read_turbine_curve
from .uncertainty import estimate_uncertainty


@takes_options(RiverOptions)
def assess_river(source: Any, **keywords: Any) -> RiverResult:
    """Assess a run-of-river plant, as `gustflow river` does.

    `source` is a path, a URL, an open log, a DataFrame, a steady flow such as "8L/s", or a
    duration curve such as "Q0=2,Q50=0.3,Q100=0.04". `turbine_curve` also takes the result of
    `assess_rig`.
    """
    options = parse_options(RiverOptions, keywords)
    if options.turbine_curve_layout and options.turbine_curve is None:
        raise InputError(
            "`turbine_curve_layout=` describes the table of `turbine_curve=`. Add that."
        )
    with error_context("`turbine_curve=`"):
        given, reading = options.turbine_curve, SheetOptions(layout=options.turbine_curve_layout)
        measured = None if given is None else read_turbine_curve(given, reading)
    river = load_river(source, options)
    residual = residual_flow(river, options.residual_flow)
    available = available_curve(river.curve, residual.m3s)
    scheme = design_scheme(river, available, measured.curve if measured else None, options)
    plant, turbines, tested = scheme.plant, scheme.turbines, scheme.tested
    performances = [perform(plant, turbine, available) for turbine in turbines]

    def candidate(design: Performance) -> TurbineResult:
        record = river.record
        return TurbineResult(
            performance=design,
            minimum_potential_kw=potential_kw(design, available, available.min_m3s),
            average_potential_kw=potential_kw(design, available, available.mean_m3s),
            history=history(design, record, residual.m3s, options.year_start) if record else None,
            appraisal=options.appraise(design.annual_energy_kwh, design.rated_kw),
        )

    candidates, (design, *tied) = list(map(candidate, performances)), leaders(performances)
    close = find_close_choices(design, river, available, measured and measured.curve, options)
    best = next(found for found in candidates if found.performance is design)
    findings = (
        *check_flows(river, design, best.history),
        *river.findings,
        *(check_curve(measured, tested, design) if measured and tested else ()),
        *check_plant(performances, design, options),
        *check_close_choices(design, close),
    )
    costs = check_costs(best.appraisal, options) if best.appraisal else ()
    files = files_named([source, options.rating, options.long_term])
    return RiverResult(
        name=river.name,
        simulated=river.simulated or bool(measured and measured.simulated),
        all_findings=(*findings, *costs),
        notes=river.notes,
        reading=river.site.reading,
        inputs=(*files, *(measured.inputs if measured else ())),
        river=river,
        options=options,
        measured=measured,
        residual=residual,
        available=available,
        rated=scheme.rated,
        candidates=candidates,
        best=best,
        tied=tied if design.suitability.suitable else [],
        close_choices=close,
        sizes=sweep_rated_flow(design, available),
        heads=sweep_heads(plant, turbines, available, options.heads),
        pipes=sweep_pipes(design, available),
        uncertainty=estimate_uncertainty(river, design, residual.m3s, best.history, findings),
    )
