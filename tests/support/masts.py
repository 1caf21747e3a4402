"""Small synthetic masts, and the published tables that the wind methods must reproduce."""

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from gustflow.core.channels import Channel
from gustflow.core.dataset import Dataset, Series
from gustflow.core.quantities import QUANTITIES
from gustflow.core.times import TEN_MINUTES, to_ms

#: Argungu et al. 2019, Table 2: each month's mean and σ at 10 m.
MINNA = [
    *[(4.76, 2.40), (4.78, 2.55), (4.49, 2.30), (4.44, 2.25), (4.13, 2.40), (3.95, 2.14)],
    *[(4.00, 2.20), (3.74, 2.04), (3.44, 1.90), (3.14, 1.73), (3.38, 2.00), (4.54, 2.50)],
]
MINNA_CSV = "month,mean (m/s),std\n" + "".join(
    f"{n},{v},{s}\n" for n, (v, s) in enumerate(MINNA, 1)
)


def wind(rows, seed=0, k=2.0, c=7.0):
    """Return Weibull speeds that change as slowly as ten-minute means do."""
    noise = np.random.default_rng(seed).normal(size=rows)
    normal = lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], noise)
    return c * (-np.log(norm.sf(normal))) ** (1 / k)


def sensor(name, values, height=None, quantity="wind_speed", bearing=None, std=None):
    channel = Channel(name, quantity, QUANTITIES[quantity].unit, height, bearing)
    return Series(channel, np.array(values, float), None if std is None else np.array(std, float))


def mast(*series, interval=TEN_MINUTES, start="2025-01-01", **fields):
    time = to_ms(start) + interval * np.arange(len(series[0].mean))
    return Dataset("Test mast", time, interval, series, **fields)
