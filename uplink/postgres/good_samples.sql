-- The same rules as analysis/corrections.py.
CREATE OR REPLACE VIEW good_samples AS
SELECT x.time, l.label AS station, c.name AS channel, c.quantity, c.unit, c.height_m,
    calibrated.value, s.simulated, s.time_unsure
FROM station_labels l
JOIN channels c ON c.station = l.id
JOIN samples x ON x.station = l.id AND x.channel = c.id
JOIN sessions s ON s.station = x.station AND s.session = x.session
LEFT JOIN calibrations k ON k.channel = c.id AND x.time >= k.since AND x.time < k.until
CROSS JOIN LATERAL (SELECT x.value * k.slope + k."offset" AS value) scaled
CROSS JOIN LATERAL (SELECT CASE
    WHEN scaled.value IS NULL THEN x.value
    WHEN c.quantity = 'wind_direction' THEN scaled.value - 360 * floor(scaled.value / 360)
    WHEN c.quantity = 'wind_speed' AND x.value >= 0 THEN greatest(scaled.value, 0)
    ELSE scaled.value END AS value) calibrated
WHERE s.counted AND abs(x.value) < 'Infinity'
    AND CASE c.quantity WHEN 'wind_direction' THEN x.value ELSE calibrated.value END
        BETWEEN coalesce(c.low, '-Infinity') AND coalesce(c.high, 'Infinity')
    AND NOT EXISTS (
        SELECT FROM exclusions e WHERE e.channel = c.id AND x.time >= e.since AND x.time < e.until
            AND (e.sessions IS NULL OR x.session = ANY(e.sessions))
    );
