"""The one-sided Hodrick-Prescott filter."""

import numpy as np

from bankstress.arrays import Floats


def one_sided_trend(series: Floats, smoothing: float) -> Floats:
    """Along the last axis: at each date, the last point of the trend through the data up to that date.

    This is the Kalman filter of a trend whose second differences have 1 / `smoothing` of the noise's variance. It
    starts exactly from a series' first two observations, and steps over missing ones, where the result is missing too.
    """
    trend = np.full(series.shape, np.nan)
    seen, waited, level, slope, level_variance, covariance, slope_variance = np.zeros((7, *series.shape[:-1]))
    for date in range(series.shape[-1]):
        value = series[..., date]
        known = ~np.isnan(value)
        waited += 1
        level = level + slope
        slope_variance = slope_variance + 1 / smoothing
        level_variance = level_variance + 2 * covariance + slope_variance
        covariance = covariance + slope_variance

        weight = np.where(known & (seen > 1), 1 / (level_variance + 1), 0)
        surprise = np.where(known, value - level, 0)
        level, slope = level + weight * level_variance * surprise, slope + weight * covariance * surprise
        slope_variance = slope_variance - weight * covariance**2
        level_variance, covariance = (moment * (1 - weight * level_variance) for moment in (level_variance, covariance))

        first, second = known & (seen == 0), known & (seen == 1)
        level, slope = np.where(first | second, value, level), np.where(second, surprise / waited, slope)
        level_variance, covariance = np.where(second, 1, level_variance), np.where(second, 1 / waited, covariance)
        slope_variance = np.where(second, 2 / waited**2, slope_variance)
        seen, waited = seen + known, np.where(known, 0, waited)
        trend[..., date] = np.where(known, level, np.nan)
    return trend
