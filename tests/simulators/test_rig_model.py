"""The rig conserves mass and energy, and agrees with fluids and with scipy's integrator."""

import numpy as np
import pytest
from fluids import TANK, contraction_sharp, friction_factor
from scipy.integrate import solve_ivp, trapezoid

from benchmarks.samples import station_traces
from gustflow.config.rig import RunSettings
from gustflow.simulators.runs import rig_run
from support.simulated import station_of, template

QUANTITIES = ("shaft_speed", "distance", "level", "flow", "pressure", "torque", "force")
BENCH = 'buses.b.port = "COM3"\n[devices.d]\nbus = "b"\nevery = "100 ms"\n' + "".join(
    f'registers.{name} = {{ address = {at}, quantity = "{name}" }}\n'
    for at, name in enumerate((*QUANTITIES, "voltage", "current"))
)
EXACT = "[simulation]\nripple = 0\nscatter = 0\n"
CYLINDER = "diameter = 1.2"
PIPE_AREA = np.pi * 0.05**2 / 4


def rig(keys="net_head = 5.95", tank=CYLINDER, pipe="", model=EXACT):
    return station_of(f"""{BENCH}{model}
        [rig]
        speed = "d.shaft_speed"
        flow = "d.flow"
        runner_diameter = 0.3
        nozzle_ratio = 0.4
        {keys}
        [rig.reservoir]
        level = "d.distance"
        sensor_height = 1.5
        {tank}
        [rig.penstock]
        diameter = 0.05
        length = 8
        {pipe}
    """)


LYING = TANK(D=1.1, L=2, horizontal=True)


@pytest.mark.parametrize(
    ("tank", "volume"),
    [
        (CYLINDER, lambda depth: np.pi * 0.36 * depth),
        ('shape = "box"\nlength = 1\nwidth = 0.8', lambda depth: 0.8 * depth),
        ('shape = "lying_cylinder"\ndiameter = 1.1\nlength = 2', LYING.V_from_h),
        (
            'shape = "table"\ntable = [[0, 0], [0.9, 0.5], [1.1, 0.8]]',
            lambda depth: np.interp(depth, [0, 0.9, 1.1], [0, 0.5, 0.8]),
        ),
    ],
)
@pytest.mark.parametrize("pump", [0, 0.002])
def test_what_leaves_the_tank_passes_the_nozzle_and_reaches_the_sump(tank, volume, pump):
    sump = 'sump = { level = "d.level", shape = "box", length = 2, width = 2 }'
    station = rig(f"gross_head = 6.95\n{sump}", f"{tank}\npump_flow = {pump}")
    traces = rig_run(station).traces
    flow, distance, level = (traces[f"d.{name}"] for name in ("flow", "distance", "level"))
    moved = trapezoid(flow.value - pump, flow.time / 1000)
    fall = volume(1.5 - distance.value[0]) - volume(1.5 - distance.value[-1])
    assert fall == pytest.approx(moved, rel=1e-3)
    assert 4 * np.ptp(level.value) == pytest.approx(moved, rel=2e-3)


def test_net_head_is_the_fall_less_the_losses_that_fluids_finds():
    pipe = 'friction = "darcy-weisbach"\nfittings = ["entry", "elbow"]\nreducers = [0.08, 0.06]'
    trajectory = rig_run(rig("gross_head = 6.95", pipe=pipe)).trajectory
    velocity = trajectory.flow[0] / PIPE_AREA
    k = 1.4 + friction_factor(velocity * 0.05 / 1.004e-6, 1.5e-6 / 0.05) * 8 / 0.05
    k += contraction_sharp(0.06, 0.05) + contraction_sharp(0.08, 0.06) * (5 / 6) ** 4
    assert trajectory.net_head[0] == pytest.approx(6.95 + 1.2 - k * velocity**2 / 19.62, rel=1e-5)


def test_hazen_williams_agrees_with_its_velocity_form():
    trajectory = rig_run(rig("gross_head = 6.95")).trajectory
    slope = (6.95 + 1.2 - trajectory.net_head[0]) / 8
    velocity = 0.849 * 137.5 * (0.05 / 4) ** 0.63 * slope**0.54
    assert trajectory.flow[0] / PIPE_AREA == pytest.approx(velocity, rel=5e-3)


def test_a_stated_head_gives_torricellis_jet_and_the_set_speed():
    truth = rig_run(rig()).truth()
    jet = 0.97 * np.sqrt(2 * 9.81 * 5.95)
    assert truth.net_head_m == pytest.approx(5.95)
    assert truth.flow_m3s == pytest.approx(0.4 * PIPE_AREA * jet)
    assert truth.speed_rpm == pytest.approx(0.46 * jet / (np.pi * 0.3) * 60)
    assert 0.68 < truth.efficiency < 0.7


@pytest.mark.parametrize("speed_ratio", [0.3, 1])
def test_the_waters_work_goes_to_the_load_and_the_flywheel(speed_ratio):
    station = rig("gross_head = 6.95\ninertia = 3")
    run = rig_run(station, duration=40, from_rest=True, speed_ratio=speed_ratio)
    trajectory = run.trajectory
    taken = trapezoid(trajectory.load_torque * trajectory.speed, trajectory.seconds)
    stored = 3 * trajectory.speed[-1] ** 2 / 2
    assert run.truth().shaft_power_w * 40 == pytest.approx(taken + stored, rel=1e-3)
    assert (
        trajectory.torque * trajectory.speed <= 0.7 * 9810 * trajectory.flow * trajectory.net_head
    ).all()


def test_a_spin_up_follows_newtons_law():
    trajectory = rig_run(
        rig("net_head = 5.95\ninertia = 3"), from_rest=True, speed_ratio=1
    ).trajectory
    runaway = 0.97 * np.sqrt(2 * 9.81 * 5.95) / 0.15
    solved = solve_ivp(
        lambda _, speed: trajectory.torque[0] * (1 - speed / runaway) / 3,
        (0, 60),
        [0.0],
        t_eval=trajectory.seconds,
        rtol=1e-8,
    )
    assert trajectory.speed == pytest.approx(solved.y[0], abs=1e-3)


def test_every_instrument_tells_the_same_story():
    station = rig("""
        pressure = "d.pressure"
        pressure_height = 0.3
        brake = { force = "d.force", arm = 0.2 }
        tare = { offset = -0.05, slope = -0.001 }
        generator = { voltage = "d.voltage", current = "d.current", efficiency = 0.75 }
    """)
    mean = {name[2:]: trace.value.mean() for name, trace in station_traces(station, 10).items()}
    truth = rig_run(station, duration=10).truth()
    tare, speed = -0.05 - 0.001 * mean["shaft_speed"], mean["shaft_speed"] * np.pi / 30
    powers = (
        (mean["torque"] - tare) * speed,
        (mean["force"] * 0.2 - tare) * speed,
        mean["voltage"] * mean["current"] / 0.75,
    )
    assert powers == pytest.approx([truth.shaft_power_w] * 3, rel=1e-3)
    head = mean["pressure"] * 100 / 9810 + (mean["flow"] / PIPE_AREA) ** 2 / 19.62 + 0.3
    assert head == pytest.approx(truth.net_head_m, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_ten_seconds_of_rippled_level_give_the_flow(seed):
    station = template("rig")
    distance = station_traces(station, 10, seed=seed, start=0)["upper.distance"]
    line, residuals, *_ = np.polyfit(distance.time / 1000, distance.value, 1, full=True)
    flow = rig_run(station, duration=10).truth().flow_m3s
    assert line[0] * np.pi * 0.36 == pytest.approx(flow, rel=0.08)
    assert 0.0013 < np.sqrt(residuals[0] / len(distance)) < 0.003


def test_a_run_takes_its_own_settings_and_can_empty_the_tank():
    settings = RunSettings(nozzle_ratio=1, penstock_diameter_m=0.0762, net_head_m=4)
    run = rig_run(rig(), settings, start=0)
    flow = 0.97 * np.pi * 0.0762**2 / 4 * np.sqrt(2 * 9.81 * 4)
    assert run.truth().flow_m3s == pytest.approx(flow)
    assert run.emptied / 1000 == pytest.approx(np.pi * 0.36 * 1.2 / flow, abs=0.11)
    assert run.traces["d.flow"].value[-1] == 0


def test_a_live_rig_stops_refills_and_starts_again():
    traces = station_traces(rig(), 1000)
    depth, flow, speed = (traces[f"d.{name}"].value for name in ("distance", "flow", "shaft_speed"))
    assert np.count_nonzero(np.diff((flow > 0).astype(int)) == 1) == 5
    assert (depth.min(), depth.max()) == pytest.approx((0.3, 1.44), abs=0.002)
    assert np.abs(np.diff(depth)).max() < 0.01
    assert (flow[1:][np.diff(depth) < 0] == 0).all()
    assert speed.min() < 1 < 300 < speed[0]


@pytest.mark.parametrize(
    "tank",
    [
        "diameter = 0.02",
        "diameter = 500",
        f"{CYLINDER}\npump_flow = 0.4",
        f"{CYLINDER}\noutlet_height = 2",
        'shape = "table"\ntable = [[2, 0], [3, 1]]',
    ],
)
def test_an_unlikely_rig_still_gives_numbers(tank):
    traces = station_traces(rig("gross_head = 0.01", tank, 'friction = "darcy-weisbach"'), 100)
    assert all(np.isfinite(trace.value).all() for trace in traces.values())
