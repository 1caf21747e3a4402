-- The central tables; see docs/many-stations.md. A change here needs a new FORMAT in server.py,
-- which locks out stations that have not been upgraded. A column that may be NULL needs none: see
-- _ADD_COLUMNS in remote_state.py.
-- The keys of records, samples and events hold the station and the time, so that those tables can
-- be partitioned by either. They have no foreign keys, which would be checked row by row.

CREATE TABLE gustflow_format (format integer NOT NULL);

-- To and from a log's milliseconds, in which the far past and future mean "always".
CREATE OR REPLACE FUNCTION gustflow_time(ms bigint) RETURNS timestamptz LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN ms < -1e14::bigint THEN '-infinity' WHEN ms > 1e15::bigint THEN 'infinity'
        ELSE timestamptz 'epoch' + ms * interval '1 millisecond' END
$$;
CREATE OR REPLACE FUNCTION gustflow_ms(moment timestamptz) RETURNS bigint LANGUAGE sql STABLE AS $$
    SELECT least(greatest(date_part('epoch', moment) * 1000, -(2 ^ 53)), 2 ^ 53)::bigint
$$;

CREATE TABLE stations (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    uid text NOT NULL UNIQUE,
    name text NOT NULL,
    timezone text NOT NULL,
    elevation_m double precision,
    last_contact timestamptz NOT NULL
);

CREATE TABLE sessions (
    station integer REFERENCES stations ON DELETE CASCADE,
    session integer,
    started timestamptz NOT NULL,
    ended timestamptz NOT NULL,
    ending text,
    simulated boolean NOT NULL,
    counted boolean NOT NULL,
    time_unsure boolean NOT NULL,
    clock_offset_ms bigint NOT NULL,
    version text NOT NULL,
    source text,
    record_ms bigint,
    rebuilt bigint NOT NULL,
    -- Samples have been sent from and up to these recorded times.
    samples_from_ms bigint,
    samples_until_ms bigint,
    -- Set where the log no longer has this session: the number that it had there.
    former_session integer,
    digest text,
    rates jsonb,
    station_text text,
    settings jsonb,
    behind boolean,
    time_estimated boolean,
    vouched text,
    PRIMARY KEY (station, session)
);

CREATE TABLE channels (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    station integer NOT NULL REFERENCES stations ON DELETE CASCADE,
    name text NOT NULL,
    quantity text NOT NULL,
    unit text NOT NULL,
    height_m double precision,
    bearing_deg double precision,
    low double precision,
    high double precision,
    per_count double precision,
    UNIQUE (station, name)
);

CREATE TABLE calibrations (
    channel integer REFERENCES channels ON DELETE CASCADE,
    since timestamptz,
    until timestamptz NOT NULL,
    slope double precision NOT NULL,
    "offset" double precision NOT NULL,
    PRIMARY KEY (channel, since)
);

CREATE TABLE exclusions (
    channel integer REFERENCES channels ON DELETE CASCADE,
    since timestamptz,
    until timestamptz,
    reason text NOT NULL,
    -- Set where sessions overlap in time, and the flag holds only for these.
    sessions integer[],
    PRIMARY KEY (channel, since, until)
);

CREATE TABLE records (
    station integer,
    channel integer,
    start timestamptz,
    session integer,
    count integer,
    mean double precision,
    std double precision,
    min double precision,
    max double precision,
    gust double precision,
    flag smallint NOT NULL,
    PRIMARY KEY (station, channel, start, session)
);

CREATE TABLE samples (
    station integer,
    channel integer,
    time timestamptz,
    value double precision,
    session integer,
    PRIMARY KEY (station, channel, time, session)
);

CREATE TABLE events (
    station integer,
    number integer,
    time timestamptz,
    session integer,
    kind text NOT NULL,
    source text NOT NULL,
    text text NOT NULL,
    data jsonb,
    PRIMARY KEY (station, number, time)
);

-- How far each station has got. It changes in the same transaction as the rows that it counts.
CREATE TABLE sync_progress (
    station integer PRIMARY KEY REFERENCES stations ON DELETE CASCADE,
    turn bigint NOT NULL DEFAULT 0,
    revision bigint NOT NULL DEFAULT 0,
    log_digest text,
    channels_digest text,
    last_event integer NOT NULL DEFAULT 0,
    event_digest text,
    pending jsonb NOT NULL DEFAULT '[]',
    provisional jsonb NOT NULL DEFAULT '[]'
);

CREATE VIEW station_labels AS
SELECT id, name || CASE WHEN count(*) OVER (PARTITION BY name) > 1
    THEN ' (' || left(uid, 8) || ')' ELSE '' END AS label
FROM stations;

CREATE VIEW good_records AS
SELECT r.start AS time, l.label AS station, c.name AS channel, c.quantity, c.unit, c.height_m,
    r.count, r.mean, r.std, r.min, r.max, r.gust, s.simulated, s.time_unsure
FROM station_labels l
JOIN channels c ON c.station = l.id
JOIN records r ON r.station = l.id AND r.channel = c.id
JOIN sessions s ON s.station = r.station AND s.session = r.session
WHERE r.flag = 0 AND s.counted;
